// The pool behind <flashbuf/pool.h>. pool.cc serves references, pool_eviction.cc finds frames for
// them, and pool_upkeep.cc has the calls that are not references. docs/pool.md gives the design.
//
// Under the lock, a page is in one of five places:
//   absent      only in the store;
//   arriving    in the index and the policy, its frame closed: others wait for that one read;
//   resident    its frame open, perhaps being flushed;
//   leaving     in `leaving_`, while its old frame is written back: others wait, then miss;
//   detached    discarded while pinned, and so absent too; `detached_` holds the frame.
#pragma once

#include <flashbuf/pool.h>

#include <boost/intrusive/list.hpp>
#include <chrono>
#include <condition_variable>
#include <optional>
#include <string>
#include <vector>

#include "base/lazy_memory.h"
#include "bufmgr/slots/frame.h"
#include "bufmgr/slots/slot_table.h"

namespace flashbuf {

class Pool::Impl final : public slots::SlotTable<slots::Frame> {
 public:
  struct Request {
    Reference reference;
    bool writes = false;
    bool overwrites = false;  // The whole page, with `bytes`.
    ByteView bytes;
  };

  Impl(const PoolConfig& config, PageStore& store);

  [[nodiscard]] PinnedPage Pin(PageId page);
  [[nodiscard]] PinnedPage PinToWrite(const Request& request);
  [[nodiscard]] SubpageMask SubpagesOf(std::uint32_t offset, std::uint32_t size) const;
  void CheckPageSize(std::size_t size) const;
  [[nodiscard]] SubpageMask whole_page() const { return whole_page_; }

  [[nodiscard]] std::optional<PinnedPage> Peek(PageId page);
  void MarkClean(PageId page);
  void Discard(PageId page);
  void DiscardFrom(PageId first);
  void Flush();
  void Limit(std::uint32_t frames);
  void SetPolicy(std::string_view spec);
  [[nodiscard]] std::string policy_name() const;
  [[nodiscard]] bool WritesDirtySubpagesOnly() const;
  [[nodiscard]] PoolStats stats() const;

  [[nodiscard]] PageWear WearOf(PageId page) const override { return store_.WearOf(page); }

 private:
  using Frame = slots::Frame;
  using FlushPhase = slots::FlushPhase;
  using SlotState = slots::SlotState;

  struct Leaving : boost::intrusive::list_base_hook<> {
    PageId page = 0;
  };

  // One caller's wait for pins to go.
  struct Wait {
    std::optional<std::chrono::steady_clock::time_point> deadline;
    std::uint64_t transfers = 0;
    std::chrono::microseconds pause{25};
  };

  [[nodiscard]] bool MustStay(const Frame& frame) const override;
  [[nodiscard]] ByteSpan BytesOf(const Frame& frame) const {
    return {memory_.data() + std::size_t{frame.slot()} * config_.page_size, config_.page_size};
  }
  [[nodiscard]] std::optional<Pinned> TryPin(PageId page);
  [[nodiscard]] PinnedPage PinUnderLock(const Request& request);
  [[nodiscard]] PinnedPage Guard(const Pinned& pinned, bool writing) const;
  void EvictOverdue();
  // In ascending order, the pages for which `wanted(page, dirty)` holds.
  template <typename Wanted>
  [[nodiscard]] std::vector<PageId> ListPages(Wanted wanted) const;

  // These require the lock. Those that are handed it may drop it for a while.
  [[nodiscard]] Frame* FindFrame(PageId page) const;
  // The frame of `page` once it is neither arriving nor leaving, or null if it is absent.
  [[nodiscard]] Frame* AwaitPage(Lock& lock, PageId page);
  // The same, once it is not being flushed either.
  [[nodiscard]] Frame* AwaitIdlePage(Lock& lock, PageId page);
  void AwaitPins(Lock& lock, Wait& wait, std::string_view complaint);
  [[nodiscard]] Frame* TryLoad(Lock& lock, const Request& request, Wait& wait);
  void Fill(Lock& lock, Frame& frame, const Request& request);
  [[nodiscard]] bool Claim(Frame& victim);
  void WriteVictim(Lock& lock, Frame& frame, PageId victim, bool admitted_successor);
  void Expel(Lock& lock, Frame& victim);
  void ShrinkToLimit(Lock& lock);
  void ReleaseSpareMemory();
  void ReleaseMemoryOf(Slot slot);
  void FlushPage(Lock& lock, PageId page);
  void WriteBack(Lock& lock, const Frame& frame, PageId page);
  template <typename Io>
  void Transfer(Lock& lock, Io io);
  void Forget(Frame& frame);
  void Free(Frame& frame);
  void FreeDetached();

  const PoolConfig config_;
  const PolicyConfig policy_config_;
  const SubpageMask whole_page_;
  PageStore& store_;
  const LazyMemory memory_;
  std::atomic<bool> has_deadlines_{false};

  // Guarded by the lock.
  alignas(slots::kCacheLine) std::string policy_name_;
  std::uint32_t limit_;
  std::size_t released_ = 0;  // The first so many vacant frames have given up their memory.
  boost::intrusive::list<Leaving> leaving_;
  std::vector<Slot> detached_;
  std::uint32_t transferring_ = 0;  // Calls of the store in progress.
  std::uint64_t transfers_ = 0;     // And those ever ended.
  std::condition_variable transfer_ended_;
  PoolStats counts_;  // Without the hits, which the lanes count.
};

// Runs `io` without the lock. Those who wait for it wake when the caller next drops the lock.
template <typename Io>
void Pool::Impl::Transfer(Lock& lock, Io io) {
  const auto end = [&] {
    lock.lock();
    --transferring_;
    ++transfers_;
    transfer_ended_.notify_all();
  };
  ++transferring_;
  lock.unlock();
  try {
    io();
  } catch (...) {
    end();
    throw;
  }
  end();
}

}  // namespace flashbuf
