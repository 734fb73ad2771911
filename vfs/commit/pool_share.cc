#include "vfs/commit/pool_share.h"

#include <algorithm>
#include <bit>

#include "base/mutex.h"
#include "base/per_process.h"

namespace flashbuf {
namespace {

constexpr std::uint64_t kPoolsInAutomaticBound = 8;
constexpr std::uint64_t kNoBound = std::numeric_limits<std::uint64_t>::max();

}  // namespace

class PoolShare::Budget {
 public:
  void Add(PoolShare& share) {
    const MutexLock lock(mutex_);
    shares_.push_back(&share);
  }

  void Remove(PoolShare& share) noexcept {
    const MutexLock lock(mutex_);
    std::erase(shares_, &share);
    Divide();
  }

  void SetNeed(PoolShare& share, std::uint64_t need) noexcept {
    const MutexLock lock(mutex_);
    share.need_ = need;
    Divide();
  }

 private:
  // The most that any one pool may have.
  [[nodiscard]] std::uint64_t Cap() FLASHBUF_REQUIRES(mutex_) {
    std::uint64_t left = kNoBound;
    std::uint64_t largest = 0;
    std::uint64_t needed = 0;
    for (const PoolShare* share : shares_) {
      left = std::min(left, share->bound_.value_or(kNoBound));
      largest = std::max(largest, share->pool_);
      needed += share->need_;
    }
    if (left == kNoBound) left = kPoolsInAutomaticBound * largest;
    if (needed <= left) return kNoBound;
    std::ranges::sort(shares_, {}, &PoolShare::need_);
    std::size_t others = shares_.size();
    for (auto next = shares_.begin(); (*next)->need_ <= left / others; ++next, --others) {
      left -= (*next)->need_;
    }
    return left / others;
  }

  void Divide() noexcept FLASHBUF_REQUIRES(mutex_) {
    const std::uint64_t cap = Cap();
    for (PoolShare* share : shares_) {
      const std::uint64_t allowed = share->need_ > cap ? cap : share->pool_;
      try {
        if (allowed != share->allowed_) share->resize_(allowed);
        share->allowed_ = allowed;
      } catch (const std::exception&) {
        // The next division tries again.
      }
    }
  }

  Mutex mutex_;
  std::vector<PoolShare*> shares_ FLASHBUF_GUARDED_BY(mutex_);
};

PoolShare::PoolShare(const Settings& settings, Resize resize)
    : budget_(PerProcess<Budget>()),
      pool_(settings.pool),
      bound_(settings.all_pools),
      resize_(std::move(resize)) {
  budget_.Add(*this);
}

PoolShare::~PoolShare() { budget_.Remove(*this); }

// In steps of an eighth or so, as a file grows all the time.
void PoolShare::Need(std::uint64_t bytes) {
  const std::uint64_t step = std::max<std::uint64_t>(std::bit_floor(bytes) / 8, 1);
  const std::uint64_t need = std::min(RoundUp(bytes, step), pool_);
  if (need > need_) budget_.SetNeed(*this, need);
}

}  // namespace flashbuf
