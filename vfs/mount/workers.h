#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <functional>
#include <thread>
#include <vector>

namespace flashbuf::mount {

// The threads that take a mounted session's requests from the kernel, for as long as this lives.
class Workers {
 public:
  // One of them calls `on_unmount`, once has_ended.
  Workers(fuse_session& session, std::function<void()> on_unmount);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  [[nodiscard]] bool has_ended() const { return has_ended_; }

 private:
  void Work();

  fuse_session& session_;
  const std::function<void()> on_unmount_;
  std::atomic<bool> has_ended_ = false;
  std::atomic<std::size_t> finished_ = 0;
  std::vector<std::thread> threads_;
};

}  // namespace flashbuf::mount
