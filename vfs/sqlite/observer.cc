#include "vfs/sqlite/observer.h"

#include <algorithm>

#include "vfs/sqlite/database.h"

namespace flashbuf::sqlite {
namespace {

std::atomic<StoreObserver> store_observer = nullptr;
std::atomic<OpeningObserver> opening_observer = nullptr;

auto SteadyTime() { return std::chrono::steady_clock::now().time_since_epoch(); }

Result GrowthSince(const Result& earlier, Result now) {
  now.device.counters = now.device.counters - earlier.device.counters;
  now.pool.references -= earlier.pool.references;
  now.pool.misses -= earlier.pool.misses;
  now.pool.write_backs -= earlier.pool.write_backs;
  now.pool.subpages_written -= earlier.pool.subpages_written;
  now.engine_bytes -= earlier.engine_bytes;
  SharingStats& sharing = now.sharing.value();
  const SharingStats before = earlier.sharing.value_or(SharingStats{});
  sharing.hand_overs -= before.hand_overs;
  sharing.buffered_commits -= before.buffered_commits;
  for (const auto& [reason, commits] : before.stock_commits)
    sharing.stock_commits[reason] -= commits;
  return now;
}

}  // namespace

void ObserveStores(OpeningObserver before_opening, StoreObserver observer) {
  opening_observer = before_opening;
  store_observer = observer;
}

void AnnounceStore(const std::string& path) {
  if (const OpeningObserver observer = opening_observer) observer(path);
}

void StoreReporter::Start() {
  observer_ = store_observer;
  Report(StoreState::kOpen);
}

void StoreReporter::NoteWrite(std::uint64_t engine_bytes) {
  if (observer_ == nullptr) return;
  if (engine_bytes >= due_at_bytes_ || SteadyTime() >= due_at_time_.load()) {
    Report(StoreState::kWritten);
  }
}

void StoreReporter::Report(StoreState state) {
  if (observer_ == nullptr) return;
  const MutexLock lock(mutex_);
  const Result now = database_.Measure();
  const bool was_written = is_written_;
  if (state != StoreState::kOpen) is_written_ = state == StoreState::kWritten;
  observer_(database_.path(), {GrowthSince(reported_, now), !was_written && is_written_,
                               was_written && !is_written_});
  reported_ = now;
  // From its first write a store may have a log, which must be known at once.
  const std::uint64_t step = std::max(now.engine_bytes / 32, 256 * kKiB);
  due_at_bytes_ = is_written_ ? now.engine_bytes + step : 0;
  due_at_time_ = SteadyTime() + std::chrono::seconds(1);
}

}  // namespace flashbuf::sqlite
