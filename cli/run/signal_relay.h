// Passes signals on to a program, but not those that it has received itself.
//
// A signal does not say who else was sent it. So two idle processes bear witness: one in our
// process group, which sees what is sent to the group, and one outside it, which sees only what is
// sent to every process. A sender may take its time from one process to the next, so each signal is
// held for a moment before it is judged. Repeats within that moment merge, as pending signals do.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <csignal>
#include <cstdint>
#include <filesystem>
#include <vector>

namespace flashbuf::cli {

inline constexpr const char* kWitnessProgram = "signal-witness";

class SignalRelay {
 public:
  // Make it just before the program starts. If `witness` cannot be run, signals are passed on
  // regardless. Requires: `signals` are blocked, and SIGCHLD is among them.
  SignalRelay(const sigset_t& signals, const std::filesystem::path& witness);
  SignalRelay(const SignalRelay&) = delete;
  SignalRelay& operator=(const SignalRelay&) = delete;
  ~SignalRelay();

  // Relays until `program`, a child, ends. Returns its status as a shell gives it.
  [[nodiscard]] int WaitFor(pid_t program);

 private:
  using Clock = std::chrono::steady_clock;
  enum class Place : std::uint8_t { kInGroup, kOutside };

  class Witness {
   public:
    Witness(const std::filesystem::path& program, Place place);
    Witness(const Witness&) = delete;
    Witness& operator=(const Witness&) = delete;
    ~Witness() { Dismiss(); }

    [[nodiscard]] int descriptor() const { return socket_; }  // Negative if it is gone.
    // Every signal that it has received since the last call.
    [[nodiscard]] std::vector<int> Ask();

   private:
    void Dismiss();

    pid_t pid_ = 0;
    int socket_ = -1;
  };

  struct Held {
    int number = 0;
    Clock::time_point due;
    bool reached_us = false;
    bool reached_program = false;
  };

  [[nodiscard]] Held& Hold(int number);
  void Gather(pid_t program);
  void Sleep() const;

  Witness in_group_;
  Witness outside_;
  int signals_;             // A signalfd.
  std::vector<int> early_;  // Came before there was a program to receive them.
  std::vector<Held> held_;  // Oldest first; one of each number at most.
};

}  // namespace flashbuf::cli
