#pragma once

#include <flashbuf/settings.h>

#include <functional>

namespace flashbuf {

// One pool's part of the RAM that `all_pools` gives a process. Pools that need little get all of
// that, and the others equal parts of the rest. Of several bounds the least holds.
class PoolShare {
 public:
  // Is told each new size, at first `settings.pool`, on any thread. It must not use a PoolShare.
  using Resize = std::function<void(std::uint64_t bytes)>;

  PoolShare(const Settings& settings, Resize resize);
  PoolShare(const PoolShare&) = delete;
  PoolShare& operator=(const PoolShare&) = delete;
  ~PoolShare();

  // The pool could fill this much. From one thread at a time.
  void Need(std::uint64_t bytes);

 private:
  class Budget;

  Budget& budget_;
  const std::uint64_t pool_;
  const std::optional<std::uint64_t> bound_;
  const Resize resize_;
  // These change only under the budget's lock.
  std::uint64_t need_ = 0;
  std::uint64_t allowed_ = pool_;
};

}  // namespace flashbuf
