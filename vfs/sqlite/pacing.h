#pragma once

#include <flashbuf/result.h>

#include <chrono>

#include "base/mutex.h"
#include "vfs/sqlite/status_entry.h"
#include "vfs/sqlite/stock_reason.h"

namespace flashbuf::sqlite {

using Clock = std::chrono::steady_clock;

// Counts a database's commits, and decides from them when buffering is worth trying. Taking a
// database over and handing it back cost some dozens of page writes, which only later commits
// repay. So it waits for a run of stock commits, and for a longer one after each spell that was too
// short. A large commit counts as several. Thread-safe.
class Pacing {
 public:
  static constexpr std::uint64_t kFewestCommits = 32;
  static constexpr std::uint64_t kMostCommits = 4096;
  static constexpr std::uint64_t kCommitsThatRepay = 100;

  // Shows its counts and the state in `status`, which must outlive it.
  Pacing(const Store& store, StatusEntry& status);

  // `bytes` is what SQLite wrote for the commit.
  void CountBuffered(std::uint64_t bytes);
  // Returns whether a take-over is due.
  [[nodiscard]] bool CountStock(std::uint64_t bytes);

  void TookOver();
  // The next try comes after another run of commits.
  void Refused(StockReason reason);
  void HandedOver(StockReason reason);
  // The program has emptied its WAL, most likely so that the file can be copied.
  void Checkpointed();

  [[nodiscard]] Clock::time_point last_activity();
  [[nodiscard]] SharingStats stats();

 private:
  void Show(bool is_buffering) FLASHBUF_REQUIRES(mutex_);

  StatusEntry& status_;
  const std::uint64_t fewest_commits_;
  Mutex mutex_;
  bool is_buffering_ FLASHBUF_GUARDED_BY(mutex_) = false;
  StockReason reason_ FLASHBUF_GUARDED_BY(mutex_) = StockReason::kFewCommits;
  std::uint64_t run_ FLASHBUF_GUARDED_BY(mutex_) = 0;  // Commits in this spell, or since a try.
  std::uint64_t run_needed_ FLASHBUF_GUARDED_BY(mutex_) = fewest_commits_;
  Clock::time_point not_before_ FLASHBUF_GUARDED_BY(mutex_);
  Clock::time_point last_activity_ FLASHBUF_GUARDED_BY(mutex_);
  std::uint64_t hand_overs_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::uint64_t buffered_commits_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::map<StockReason, std::uint64_t> stock_commits_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
