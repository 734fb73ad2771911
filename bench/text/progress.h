#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <string>

namespace flashbuf::bench {

// One line on standard error, if that is a terminal, erased at the end of the scope. Thread-safe.
class Progress {
 public:
  // With a `total` of zero, the count is shown instead of a percentage.
  explicit Progress(std::string label, std::uint64_t total = 0);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void Advance(std::uint64_t steps = 1);

 private:
  void Draw();

  const std::string label_;
  const std::uint64_t total_;
  const bool on_terminal_;
  std::mutex mutex_;  // Guards what follows.
  std::uint64_t done_ = 0;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace flashbuf::bench
