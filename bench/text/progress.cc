#include "bench/text/progress.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "bench/text/table.h"

namespace flashbuf::bench {
namespace {

constexpr std::chrono::milliseconds kRedrawInterval{100};
constexpr const char* kEraseLine = "\r\x1b[K";

}  // namespace

Progress::Progress(std::string label, std::uint64_t total)
    : label_(std::move(label)), total_(total), on_terminal_(isatty(STDERR_FILENO) != 0) {
  if (on_terminal_) Draw();
}

Progress::~Progress() {
  if (on_terminal_) std::fputs(kEraseLine, stderr);
}

void Progress::Advance(std::uint64_t steps) {
  if (!on_terminal_) return;
  const std::lock_guard lock(mutex_);
  done_ += steps;
  if (std::chrono::steady_clock::now() - drawn_ >= kRedrawInterval) Draw();
}

void Progress::Draw() {
  std::string line = kEraseLine + Printable(label_);
  if (total_ != 0) {
    line += fmt::format(": {}%", 100 * std::min(done_, total_) / total_);
  } else if (done_ != 0) {
    line += ": " + WithCommas(done_);
  }
  std::fputs(line.c_str(), stderr);
  drawn_ = std::chrono::steady_clock::now();
}

}  // namespace flashbuf::bench
