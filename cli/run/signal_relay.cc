#include "cli/run/signal_relay.h"

#include <poll.h>
#include <spawn.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string>

#include "base/host_file.h"

namespace flashbuf::cli {
namespace {

// Long for a sender that walks a list of processes, short for whoever waits on the program.
constexpr std::chrono::milliseconds kSignalHold{200};
// A witness that has been stopped must not keep signals from the program for ever.
constexpr int kWitnessPatienceMs = 2000;

}  // namespace

SignalRelay::Witness::Witness(const std::filesystem::path& program, Place place) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  socket_ = ends[0];
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  sigset_t all;
  ::sigfillset(&all);
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setsigmask(&attributes, &all);
  ::posix_spawnattr_setflags(&attributes, place == Place::kOutside
                                              ? POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP
                                              : POSIX_SPAWN_SETSIGMASK);
  std::string name = kWitnessProgram;  // Not its path, which `pkill -f flashbuf` would match.
  const std::array<char*, 2> arguments{name.data(), nullptr};
  const std::array<char*, 1> environment{nullptr};
  if (::posix_spawn(&pid_, program.c_str(), &actions, &attributes, arguments.data(),
                    environment.data()) != 0) {
    pid_ = 0;
    Dismiss();
  }
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);
}

std::vector<int> SignalRelay::Witness::Ask() {
  std::vector<int> numbers;
  std::uint8_t byte = 0;
  if (socket_ >= 0 && ::send(socket_, &byte, 1, MSG_NOSIGNAL) == 1) {
    pollfd answer{socket_, POLLIN, 0};
    while (::poll(&answer, 1, kWitnessPatienceMs) == 1 && ::read(socket_, &byte, 1) == 1) {
      if (byte == 0) return numbers;
      numbers.push_back(byte);
    }
  }
  Dismiss();
  return numbers;
}

void SignalRelay::Witness::Dismiss() {
  if (socket_ >= 0) ::close(socket_);
  if (pid_ > 0) {
    ::kill(pid_, SIGKILL);
    ::waitpid(pid_, nullptr, 0);
  }
  socket_ = -1;
  pid_ = 0;
}

SignalRelay::SignalRelay(const sigset_t& signals, const std::filesystem::path& witness)
    : in_group_(witness, Place::kInGroup),
      outside_(witness, Place::kOutside),
      signals_(::signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC)) {
  if (signals_ < 0) FailWithErrno("wait for", "signals");
  for (signalfd_siginfo info{}; ::read(signals_, &info, sizeof info) > 0;) {
    if (info.ssi_signo != SIGCHLD) early_.push_back(static_cast<int>(info.ssi_signo));
  }
}

SignalRelay::~SignalRelay() { ::close(signals_); }

int SignalRelay::WaitFor(pid_t program) {
  for (const int number : early_) ::kill(program, number);
  int status = 0;
  while (::waitpid(program, &status, WNOHANG) == 0) {
    Sleep();
    const Clock::time_point now = Clock::now();  // First, so that nothing is judged on old news.
    Gather(program);
    for (; !held_.empty() && held_.front().due <= now; held_.erase(held_.begin())) {
      const Held& held = held_.front();
      if (held.reached_us && !held.reached_program) ::kill(program, held.number);
    }
  }
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

SignalRelay::Held& SignalRelay::Hold(int number) {
  const auto found = std::ranges::find(held_, number, &Held::number);
  if (found != held_.end()) return *found;
  return held_.emplace_back(Held{.number = number, .due = Clock::now() + kSignalHold});
}

void SignalRelay::Gather(pid_t program) {
  const bool shares_group = ::getpgid(program) == ::getpgrp();
  for (const int number : in_group_.Ask()) Hold(number).reached_program |= shares_group;
  for (const int number : outside_.Ask()) Hold(number).reached_program = true;
  for (signalfd_siginfo info{}; ::read(signals_, &info, sizeof info) > 0;) {
    if (info.ssi_signo == SIGCHLD) continue;
    Held& held = Hold(static_cast<int>(info.ssi_signo));
    held.reached_us = true;
    // A terminal's keys go to the whole group, which takes no witness to know.
    if (info.ssi_code == SI_KERNEL && held.number != SIGHUP) held.reached_program |= shares_group;
  }
}

void SignalRelay::Sleep() const {
  int timeout_ms = -1;
  if (!held_.empty()) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(held_[0].due - Clock::now());
    timeout_ms = std::max(0, static_cast<int>(left.count()));
  }
  std::array<pollfd, 3> watched{{{signals_, POLLIN, 0},
                                 {in_group_.descriptor(), POLLIN, 0},
                                 {outside_.descriptor(), POLLIN, 0}}};
  ::poll(watched.data(), watched.size(), timeout_ms);
}

}  // namespace flashbuf::cli
