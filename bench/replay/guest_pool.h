// Replay under a guest: a policy from outside the library, such as one written in Python. A guest
// names pages and not slots, and what it answers is checked.
#pragma once

#include <flashbuf/page_store.h>
#include <flashbuf/pool_stats.h>

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>

namespace flashbuf::bench {

// A miss is Miss, then Evict if the pool is full, then Admit. Any of them may throw.
class GuestPolicy {
 public:
  virtual ~GuestPolicy() = default;
  virtual void Hit(const Reference& reference) = 0;
  virtual void Miss(const Reference& reference) = 0;
  [[nodiscard]] virtual PageId Evict() = 0;
  virtual void Admit(const Reference& reference) = 0;
};

class GuestPool;
// The pool outlives the policy.
using GuestFactory = std::function<std::unique_ptr<GuestPolicy>(const GuestPool&)>;
// By the name that Settings::policy holds.
using Guests = std::map<std::string, GuestFactory, std::less<>>;

// Counts as PoolModel does under a policy that writes whole pages back.
class GuestPool {
 public:
  GuestPool(const GuestFactory& make_policy, const PolicyConfig& config, PageStore& store);
  GuestPool(const GuestPool&) = delete;
  GuestPool& operator=(const GuestPool&) = delete;

  // Throws kInvalidArgument if the policy's victim is not in the pool.
  void Access(const Reference& reference);
  // Writes back every dirty page, in ascending order.
  void Flush();

  [[nodiscard]] const PoolStats& stats() const { return stats_; }
  [[nodiscard]] const PolicyConfig& config() const { return config_; }
  [[nodiscard]] bool IsDirty(PageId page) const;
  // Throws kInvalidArgument if `page` is not in the pool.
  [[nodiscard]] PageWear WearOf(PageId page) const;

 private:
  void EvictOne();
  void WriteBack(PageId page);

  const PolicyConfig config_;
  PageStore& store_;
  PoolStats stats_;
  std::unordered_map<PageId, bool> dirty_;  // Has every page in the pool.
  std::unique_ptr<GuestPolicy> policy_;     // Last, as it may use the rest from first to last.
};

}  // namespace flashbuf::bench
