#include "vfs/commit/committed_pages.h"

#include <bit>

#include "base/fail.h"

namespace flashbuf {
namespace {

std::uint32_t PageSizeFor(const Volume& volume) {
  const std::uint32_t block = volume.block_size();
  if (block < 512 || block > kMaxPageSize || !std::has_single_bit(block)) {
    Fail(ErrorKind::kInvalidArgument,
         "a database needs device pages of a power of two from 512 to {} bytes, not {}",
         kMaxPageSize, block);
  }
  return std::max<std::uint32_t>(block, 4 * kKiB);
}

std::uint64_t LogBoundFor(Volume& volume, const Settings& settings, std::uint32_t page_size) {
  return std::max(std::min(settings.log, volume.CapacityBytes() / 4),
                  std::uint64_t{16} * page_size);
}

// Parked deltas are logged again on every lap of the log, so they must be a small part of it.
std::uint64_t ParkedBudgetFor(std::uint64_t pool, double share, std::uint64_t log_bound) {
  return std::min(static_cast<std::uint64_t>(static_cast<double>(pool) * share), log_bound / 2);
}

// An image remembers its chip. The chip that shadows host files is built only when stats are
// wanted.
double WriteCostOf(Volume& volume, const Settings& settings) {
  return (volume.blocks_are_atomic() ? volume.device().config() : settings.device)
      .chip.write_cost();
}

}  // namespace

CommittedPages::CommittedPages(Volume& volume, const std::string& name, const Settings& settings)
    : page_size(PageSizeFor(volume)),
      may_tear(!volume.blocks_are_atomic() || volume.block_size() < page_size),
      log_bound(LogBoundFor(volume, settings, page_size)),
      frames(static_cast<std::uint32_t>(std::max<std::uint64_t>(settings.pool / page_size, 1))),
      home(volume.Open(name, volume.read_only() ? IfMissing::kFail : IfMissing::kCreate), page_size,
           volume.block_size()),
      dirty(home, ParkedBudgetFor(settings.pool, settings.parked, log_bound), may_tear),
      pool({.frames = frames,
            .page_size = page_size,
            .subpage_size = volume.block_size(),
            .policy = settings.policy,
            .write_cost = WriteCostOf(volume, settings)},
           dirty),
      parked_share_(settings.parked),
      share_(settings, [this](std::uint64_t bytes) { Allow(bytes); }) {}

void CommittedPages::FitPool() {
  const MutexLock lock(fitting_);
  const std::uint64_t needed = DivideUp(dirty.counts().parked_bytes, page_size);
  const std::uint32_t slack = frames / 256;
  if (needed <= frames_lent_ && frames_lent_ <= needed + 2 * slack &&
      (needed > 0 || frames_lent_ == 0)) {
    return;
  }
  frames_lent_ =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(needed > 0 ? needed + slack : 0, frames));
  LimitPool();
}

void CommittedPages::EmptyPool() {
  const MutexLock lock(fitting_);
  pool.Limit(1);
  LimitPool();
}

void CommittedPages::Allow(std::uint64_t bytes) {
  const MutexLock lock(fitting_);
  const auto allowed = static_cast<std::uint32_t>(std::max<std::uint64_t>(bytes / page_size, 1));
  if (allowed < std::exchange(frames_allowed_, allowed)) has_shrunk_ = true;
  dirty.SetParkedBudget(ParkedBudgetFor(bytes, parked_share_, log_bound));
  LimitPool();
}

void CommittedPages::LimitPool() {
  pool.Limit(frames_allowed_ - std::min(frames_lent_, frames_allowed_ - 1));
}

}  // namespace flashbuf
