#include "vfs/sqlite/pacing.h"

namespace flashbuf::sqlite {
namespace {

// GNU tar does not wait for a lease, so it needs a while in which there is none.
constexpr std::chrono::seconds kTimeForACopy{1};

std::uint64_t WeightOfCommit(std::uint64_t bytes) { return 1 + bytes / (256 * kKiB); }

// Where a sync costs much the same whatever it covers, a spell repays its own syncs only slowly.
std::uint64_t FewestCommitsFor(const Store& store) {
  const bool repays_slowly =
      store.host_file && SyncCostOf(*store.host_file) == SyncCost::kAlwaysDear;
  return repays_slowly ? 8 * Pacing::kFewestCommits : Pacing::kFewestCommits;
}

}  // namespace

Pacing::Pacing(const Store& store, StatusEntry& status)
    : status_(status), fewest_commits_(FewestCommitsFor(store)) {
  const MutexLock lock(mutex_);
  Show(false);
}

void Pacing::CountBuffered(std::uint64_t bytes) {
  const MutexLock lock(mutex_);
  ++buffered_commits_;
  status_.Add(&StatusRecord::buffered_commits, 1);
  run_ += WeightOfCommit(bytes);
  last_activity_ = Clock::now();
}

bool Pacing::CountStock(std::uint64_t bytes) {
  const MutexLock lock(mutex_);
  ++stock_commits_[reason_];
  status_.Add(&StatusRecord::stock_commits, 1);
  run_ += WeightOfCommit(bytes);
  return run_ >= run_needed_ && Clock::now() >= not_before_;
}

void Pacing::TookOver() {
  const MutexLock lock(mutex_);
  run_ = 0;
  last_activity_ = Clock::now();
  Show(true);
}

void Pacing::Refused(StockReason reason) {
  const MutexLock lock(mutex_);
  reason_ = reason;
  run_ = 0;
  Show(is_buffering_);
}

void Pacing::HandedOver(StockReason reason) {
  const MutexLock lock(mutex_);
  run_needed_ =
      run_ >= kCommitsThatRepay ? fewest_commits_ : std::min(4 * run_needed_, kMostCommits);
  reason_ = reason;
  run_ = 0;
  ++hand_overs_;
  status_.Add(&StatusRecord::hand_overs, 1);
  Show(false);
}

void Pacing::Checkpointed() {
  const MutexLock lock(mutex_);
  not_before_ = Clock::now() + kTimeForACopy;
}

Clock::time_point Pacing::last_activity() {
  const MutexLock lock(mutex_);
  return last_activity_;
}

SharingStats Pacing::stats() {
  const MutexLock lock(mutex_);
  SharingStats stats{is_buffering_, std::string(is_buffering_ ? "" : Describe(reason_)),
                     hand_overs_, buffered_commits_};
  for (const auto& [reason, commits] : stock_commits_) {
    stats.stock_commits.emplace(Describe(reason), commits);
  }
  return stats;
}

void Pacing::Show(bool is_buffering) {
  is_buffering_ = is_buffering;
  status_.ShowState(is_buffering, is_buffering ? "" : Describe(reason_));
}

}  // namespace flashbuf::sqlite
