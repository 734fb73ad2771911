#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>
#include <vector>

namespace flashbuf::mount {

// The threads that take a mounted session's requests from the kernel, for as long as this lives.
//
// SQLite makes two small writes for each page, and waits for each. Waking a thread would cost more
// than the write, so one thread leads: it takes every request, and watches a while for the next.
// Another is woken only for a request that comes while the leader waits for the disk.
class Workers {
 public:
  // One of them calls `on_unmount`, once has_ended.
  Workers(fuse_session& session, std::function<void()> on_unmount);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  [[nodiscard]] bool has_ended() const { return has_ended_; }
  // For a request's handler, before it does what may take long.
  static void GiveUpLead();

 private:
  class Descriptor {
   public:
    explicit Descriptor(int made);
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    const int number;
  };

  void Work();
  [[nodiscard]] bool TryToLead();
  void ServeWhileBusy(fuse_buf& request);
  void WakeOnRequest(bool wakes) const;
  void End();

  fuse_session& session_;
  const std::function<void()> on_unmount_;
  const Descriptor events_;
  const Descriptor end_;
  std::atomic<bool> has_leader_ = false;
  std::chrono::steady_clock::time_point sleeps_until_;  // The leader's.
  std::atomic<bool> has_ended_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace flashbuf::mount
