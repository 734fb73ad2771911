#include <algorithm>
#include <bit>

#include "base/fail.h"
#include "base/sizes.h"
#include "bufmgr/pool_impl.h"

namespace flashbuf {

bool Pool::Impl::MustStay(const Frame& frame) const {
  return frame.state() != SlotState::kOpen || frame.flush != FlushPhase::kNone || HasPins(frame);
}

slots::Frame* Pool::Impl::FindFrame(PageId page) const {
  return Find(page, [](const Frame& /*frame*/) { return true; });
}

slots::Frame* Pool::Impl::AwaitPage(Lock& lock, PageId page) {
  const auto is_page = [page](const Leaving& leaving) { return leaving.page == page; };
  for (;; transfer_ended_.wait(lock)) {
    Frame* frame = FindFrame(page);
    const bool settled = frame != nullptr ? frame->state() == SlotState::kOpen
                                          : std::none_of(leaving_.begin(), leaving_.end(), is_page);
    if (settled) return frame;
  }
}

slots::Frame* Pool::Impl::AwaitIdlePage(Lock& lock, PageId page) {
  for (;; transfer_ended_.wait(lock)) {
    Frame* frame = AwaitPage(lock, page);
    if (frame == nullptr || frame->flush == FlushPhase::kNone) return frame;
  }
}

// Dropping a pin wakes nobody, which keeps it to one instruction. So this polls, ever more slowly.
void Pool::Impl::AwaitPins(Lock& lock, Wait& wait, std::string_view complaint) {
  constexpr std::chrono::microseconds kLongestPause{1000};
  const auto now = std::chrono::steady_clock::now();
  if (!wait.deadline || transferring_ != 0 || wait.transfers != transfers_) {
    wait.deadline = now + config_.patience;
    wait.transfers = transfers_;
  } else if (now >= *wait.deadline) {
    Fail(ErrorKind::kBusy, "{} for {} ms, in a pool of {} frames", complaint,
         config_.patience.count(), limit_);
  }
  transfer_ended_.wait_for(lock, wait.pause);
  wait.pause = std::min(2 * wait.pause, kLongestPause);
}

// Serves a miss, or returns null if the caller must look again because the lock was dropped or the
// victim got away.
slots::Frame* Pool::Impl::TryLoad(Lock& lock, const Request& request, Wait& wait) {
  const Reference& reference = request.reference;
  DeliverOwnHits();
  FreeDetached();
  if (occupied() > limit_) {  // Pins got in the way of Limit.
    const std::uint64_t transfers = transfers_;
    ShrinkToLimit(lock);
    if (transfers != transfers_) return nullptr;
  }

  // 1. Find a frame. The tables grow with use, as many pools never fill.
  if (occupied() < limit_ && vacant().empty()) Reserve(slots() + 1);
  policy().BeginMiss(reference);
  Frame* frame = nullptr;
  if (occupied() < limit_) {
    frame = &Occupy();
    released_ = std::min(released_, vacant().size());
  } else if (const std::optional<Slot> victim = policy().Evict()) {
    frame = &at(*victim);
    if (!Claim(*frame)) return nullptr;
  } else {
    AwaitPins(lock, wait, "every page has stayed pinned");
    return nullptr;
  }

  // 2. Give it to the new page before any I/O, so that others who want that page wait for it.
  const PageId victim = std::exchange(frame->page, reference.page);
  index().Insert(reference.page, frame->slot());
  policy().Admit(frame->slot(), reference);

  // 3. Send the old bytes home and fetch the new.
  if (frame->dirty != 0) WriteVictim(lock, *frame, victim, /*admitted_successor=*/true);
  Fill(lock, *frame, request);
  ++counts_.misses;
  frame->Publish(SlotState::kOpen);
  return frame;
}

void Pool::Impl::Fill(Lock& lock, Frame& frame, const Request& request) {
  frame.dirty = request.reference.written;  // For a policy that is swapped in meanwhile.
  try {
    Transfer(lock, [&] {
      if (request.overwrites) {
        CopyBytes(request.bytes, BytesOf(frame).data());
      } else {
        store_.Read(request.reference.page, BytesOf(frame));
      }
    });
  } catch (...) {
    Forget(frame);
    Free(frame);
    throw;
  }
}

// Closes the policy's victim and takes it out of the index, unless it has just been pinned.
bool Pool::Impl::Claim(Frame& victim) {
  if (Close(victim)) {
    index().Erase(victim.page, victim.slot());
    return true;
  }
  victim.SetState(SlotState::kOpen);
  Enrol(victim);
  return false;
}

// If the write fails, `victim` gets its frame back, still dirty.
void Pool::Impl::WriteVictim(Lock& lock, Frame& frame, PageId victim, bool admitted_successor) {
  Leaving leaving;
  leaving.page = victim;
  leaving_.push_back(leaving);
  try {
    WriteBack(lock, frame, victim);
  } catch (...) {
    leaving_.erase(leaving_.iterator_to(leaving));
    if (admitted_successor) Forget(frame);
    frame.page = victim;
    index().Insert(victim, frame.slot());
    Enrol(frame);
    frame.Publish(SlotState::kOpen);
    throw;
  }
  leaving_.erase(leaving_.iterator_to(leaving));
}

void Pool::Impl::WriteBack(Lock& lock, const Frame& frame, PageId page) {
  const SubpageMask subpages =
      policy().WritesDirtySubpagesOnly() ? frame.dirty_subpages() : whole_page_;
  Transfer(lock, [&] { store_.Write(page, BytesOf(frame), subpages); });
  ++counts_.write_backs;
  counts_.subpages_written += std::popcount(subpages);
}

// Evicts a victim whose frame nobody is waiting for.
void Pool::Impl::Expel(Lock& lock, Frame& victim) {
  if (!Claim(victim)) return;
  if (victim.dirty != 0) WriteVictim(lock, victim, victim.page, /*admitted_successor=*/false);
  Free(victim);
}

// This runs before a reference, not after the one before, so that a failed write changes nothing.
void Pool::Impl::EvictOverdue() {
  Lock lock = TakeLock();
  DeliverOwnHits();
  while (const std::optional<Slot> victim = policy().EvictOverdue()) Expel(lock, at(*victim));
}

void Pool::Impl::Limit(std::uint32_t frames) {
  if (frames == 0 || frames > config_.frames) {
    Fail(ErrorKind::kInvalidArgument, "this pool can be limited to from 1 to {} frames, not {}",
         config_.frames, frames);
  }
  Lock lock = TakeLock();
  limit_ = frames;
  FreeDetached();
  ShrinkToLimit(lock);
}

void Pool::Impl::ShrinkToLimit(Lock& lock) {
  while (occupied() > limit_) {
    DeliverOwnHits();
    const std::optional<Slot> victim = policy().Evict();
    if (!victim) break;
    Expel(lock, at(*victim));
  }
  ReleaseSpareMemory();
}

void Pool::Impl::ReleaseSpareMemory() {
  // A limit that wavers should not cost a system call and a page fault each time.
  constexpr std::uint64_t kSlack = 128 * kKiB;
  const std::uint64_t kept = limit_ + kSlack / config_.page_size;
  while (slots() - released_ > kept && released_ < vacant().size()) {
    ReleaseMemoryOf(vacant()[released_++]);
  }
}

// Releases each system page under `slot` that no occupied frame shares.
void Pool::Impl::ReleaseMemoryOf(Slot slot) {
  const std::size_t unit = LazyMemory::SystemPageSize();
  const std::size_t size = config_.page_size;
  const auto is_unused = [&](std::size_t offset) {
    const std::size_t end = AtMost(slots(), DivideUp(offset + unit, size));
    for (auto other = static_cast<Slot>(offset / size); other < end; ++other) {
      if (at(other).state() != SlotState::kVacant) return false;
    }
    return true;
  };
  std::size_t begin = slot * size / unit * unit;
  auto end = static_cast<std::size_t>(RoundUp((slot + 1) * size, unit));
  if (!is_unused(begin)) begin += unit;
  if (begin < end && !is_unused(end - unit)) end -= unit;
  if (begin < end) memory_.Release(begin, end - begin);
}

// Takes the frame's page out of the index and the policy.
void Pool::Impl::Forget(Frame& frame) {
  index().Erase(frame.page, frame.slot());
  policy().Remove(frame.slot());
}

void Pool::Impl::Free(Frame& frame) {
  frame.dirty = 0;
  Vacate(frame);
}

void Pool::Impl::FreeDetached() {
  std::erase_if(detached_, [this](Slot slot) {
    if (HasPins(at(slot))) return false;
    Free(at(slot));
    return true;
  });
}

}  // namespace flashbuf
