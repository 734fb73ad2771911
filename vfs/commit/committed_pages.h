#pragma once

#include <flashbuf/pool.h>
#include <flashbuf/settings.h>

#include "vfs/commit/dirty_pages.h"
#include "vfs/commit/pool_share.h"

namespace flashbuf {

// The three layers that together hold a file's committed pages, and the sizes that they work to.
class CommittedPages {
 public:
  CommittedPages(Volume& volume, const std::string& name, const Settings& settings);

  // The page's committed bytes, unseen by the policy.
  void Snapshot(PageId page, ByteSpan out) {
    if (!pool.Peek(page, out)) dirty.Read(page, out);
  }

  // Takes frames from the pool for the parked deltas, or gives them back.
  void FitPool();
  void EmptyPool();
  // The pool can use no more RAM than the file's size, so only that counts against `all_pools`.
  void NoteSize(std::uint64_t size) { share_.Need(size); }
  // Whether other pools have taken RAM from this one since the last call.
  [[nodiscard]] bool TakeShrinkage() { return has_shrunk_.exchange(false); }

  const std::uint32_t page_size;
  const bool may_tear;  // A power cut can leave a page partly written.
  const std::uint64_t log_bound;
  const std::uint32_t frames;

  HomeFile home;
  DirtyPages dirty;
  Pool pool;

 private:
  void Allow(std::uint64_t bytes);
  void LimitPool() FLASHBUF_REQUIRES(fitting_);

  const double parked_share_;
  std::atomic<bool> has_shrunk_ = false;
  Mutex fitting_;  // Taken before the pool's lock.
  std::uint32_t frames_allowed_ FLASHBUF_GUARDED_BY(fitting_) = frames;
  std::uint32_t frames_lent_ FLASHBUF_GUARDED_BY(fitting_) = 0;  // To the parked deltas.
  PoolShare share_;
};

}  // namespace flashbuf
