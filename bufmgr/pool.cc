#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "base/parse.h"
#include "bufmgr/pool_impl.h"

namespace flashbuf {
namespace {

constexpr std::uint32_t kMaskBits = 64;

PolicyConfig CheckedPolicyConfig(const PoolConfig& config) {
  if (config.frames == 0 || config.frames > slots::kMaxSlots) {
    Fail(ErrorKind::kInvalidArgument, "a pool has from 1 to {} frames, not {}", slots::kMaxSlots,
         config.frames);
  }
  if (config.page_size == 0 || config.subpage_size == 0) {
    Fail(ErrorKind::kInvalidArgument, "a pool's page and subpage sizes must not be zero");
  }
  const std::uint64_t subpages = DivideUp(config.page_size, config.subpage_size);
  if (subpages > kMaskBits) {
    Fail(ErrorKind::kInvalidArgument, "a page of {} bytes spans more than {} subpages of {} bytes",
         config.page_size, kMaskBits, config.subpage_size);
  }
  return {.frames = config.frames,
          .slots = config.frames,
          .subpages = static_cast<std::uint32_t>(subpages),
          .write_cost = config.write_cost};
}

// Requires: `count` is from 1 to 64.
SubpageMask LowBits(std::uint32_t count) { return ~SubpageMask{0} >> (kMaskBits - count); }

LazyMemory FrameMemory(const PoolConfig& config) {
  constexpr bool kHasFewAddresses = sizeof(void*) == 4;
  // A process has only 2 to 4 GiB of them then, and pools must not take the program's last.
  constexpr std::size_t kAddressesToLeave = 256 * kMiB;
  try {
    const LazyMemory left(kHasFewAddresses ? kAddressesToLeave : 0, 1);
    return {config.frames, config.page_size};
  } catch (const std::bad_alloc&) {
    Fail(ErrorKind::kInvalidArgument, "cannot reserve {} of memory{}: choose a smaller pool",
         FormatSize(std::uint64_t{config.frames} * config.page_size),
         kHasFewAddresses ? " in what is left of a 32-bit address space" : "");
  }
}

}  // namespace

PinnedPage::PinnedPage(PinnedPage&& other) noexcept
    : pin_(std::exchange(other.pin_, nullptr)),
      writing_(std::exchange(other.writing_, nullptr)),
      bytes_(std::exchange(other.bytes_, {})) {}

PinnedPage& PinnedPage::operator=(PinnedPage&& other) noexcept {
  PinnedPage taken(std::move(other));
  std::swap(pin_, taken.pin_);
  std::swap(writing_, taken.writing_);
  std::swap(bytes_, taken.bytes_);
  return *this;
}

PinnedPage::~PinnedPage() {
  EndWriting();
  if (pin_ != nullptr) pin_->Drop();
}

void PinnedPage::EndWriting() {
  if (writing_ != nullptr) std::exchange(writing_, nullptr)->EndWriting();
}

Pool::Impl::Impl(const PoolConfig& config, PageStore& store)
    : config_(config),
      policy_config_(CheckedPolicyConfig(config)),
      whole_page_(LowBits(policy_config_.subpages)),
      store_(store),
      memory_(FrameMemory(config)),
      limit_(config.frames) {
  SetPolicy(config.policy);
  counts_.frames = config.frames;
}

inline std::optional<Pool::Impl::Pinned> Pool::Impl::TryPin(PageId page) {
  const std::optional<Slot> slot = Guess(page);
  if (!slot) return std::nullopt;
  const Pinned pinned = PinSlot(*slot);
  if (pinned.status.takes_pins() && pinned.entry->page == page) return pinned;
  pinned.cell->Drop();
  return std::nullopt;
}

inline PinnedPage Pool::Impl::Guard(const Pinned& pinned, bool writing) const {
  return {pinned.cell, writing ? pinned.entry : nullptr, BytesOf(*pinned.entry)};
}

inline PinnedPage Pool::Impl::Pin(PageId page) {
  if (has_deadlines_.load(std::memory_order_relaxed)) EvictOverdue();
  const std::optional<Pinned> pinned = TryPin(page);
  if (!pinned) return PinUnderLock({.reference = {.page = page}});
  RecordHit(*pinned, 0);
  return Guard(*pinned, /*writing=*/false);
}

PinnedPage Pool::Impl::PinToWrite(const Request& request) {
  if (has_deadlines_.load(std::memory_order_relaxed)) EvictOverdue();
  if (const std::optional<Pinned> pinned = TryPin(request.reference.page)) {
    if (pinned->entry->TryBeginWriting(request.reference.written)) {
      if (request.overwrites) CopyBytes(request.bytes, BytesOf(*pinned->entry).data());
      RecordHit(*pinned, request.reference.written);
      return Guard(*pinned, /*writing=*/true);
    }
    pinned->cell->Drop();
  }
  return PinUnderLock(request);
}

PinnedPage Pool::Impl::PinUnderLock(const Request& request) {
  const Reference& reference = request.reference;
  Lock lock = TakeLock();
  Wait wait;
  Frame* frame = nullptr;
  bool hit = false;
  while (frame == nullptr) {
    frame = AwaitPage(lock, reference.page);
    hit = frame != nullptr;
    if (!hit) {
      frame = TryLoad(lock, request, wait);
    } else if (const FlushPhase flush = frame->flush;
               request.writes && flush != FlushPhase::kNone) {
      // A flush that waits for this very thread must not make it wait in turn.
      if (flush == FlushPhase::kAwaitingWriters && frame->CallerIsWriting()) break;
      transfer_ended_.wait(lock);
      frame = nullptr;
    }
  }
  const Pinned pinned = PinSlot(frame->slot());
  if (request.writes) frame->BeginWriting(reference.written);
  lock.unlock();
  if (hit) {
    if (request.overwrites) CopyBytes(request.bytes, BytesOf(*frame).data());
    RecordHit(pinned, reference.written);
  }
  return Guard(pinned, request.writes);
}

std::optional<PinnedPage> Pool::Impl::Peek(PageId page) {
  std::optional<Pinned> pinned = TryPin(page);
  if (!pinned) {
    Lock lock = TakeLock();
    const Frame* frame = AwaitPage(lock, page);
    if (frame == nullptr) return std::nullopt;
    pinned = PinSlot(frame->slot());
  }
  return Guard(*pinned, /*writing=*/false);
}

SubpageMask Pool::Impl::SubpagesOf(std::uint32_t offset, std::uint32_t size) const {
  if (size == 0 || std::uint64_t{offset} + size > config_.page_size) {
    Fail(ErrorKind::kInvalidArgument, "cannot write {} bytes at offset {} of a page of {} bytes",
         size, offset, config_.page_size);
  }
  const std::uint32_t first = offset / config_.subpage_size;
  const std::uint32_t last = (offset + size - 1) / config_.subpage_size;
  return LowBits(last - first + 1) << first;
}

void Pool::Impl::CheckPageSize(std::size_t size) const {
  if (size != config_.page_size) {
    Fail(ErrorKind::kInvalidArgument, "a page of this pool has {} bytes, not {}", config_.page_size,
         size);
  }
}

Pool::Pool(const PoolConfig& config, PageStore& store)
    : impl_(std::make_unique<Impl>(config, store)) {}

Pool::~Pool() = default;

PinnedPage Pool::Pin(PageId page) { return impl_->Pin(page); }

WritablePage Pool::PinForWrite(PageId page, std::uint32_t offset, std::uint32_t size) {
  return WritablePage(
      impl_->PinToWrite({.reference = {page, impl_->SubpagesOf(offset, size)}, .writes = true}));
}

PinnedPage Pool::Replace(PageId page, ByteView bytes, SubpageMask changed) {
  impl_->CheckPageSize(bytes.size());
  PinnedPage pinned = impl_->PinToWrite({.reference = {page, changed & impl_->whole_page()},
                                         .writes = true,
                                         .overwrites = true,
                                         .bytes = bytes});
  pinned.EndWriting();
  return pinned;
}

bool Pool::Peek(PageId page, ByteSpan out) {
  impl_->CheckPageSize(out.size());
  const std::optional<PinnedPage> pinned = Peek(page);
  if (pinned) CopyBytes(pinned->bytes(), out.data());
  return pinned.has_value();
}

std::optional<PinnedPage> Pool::Peek(PageId page) { return impl_->Peek(page); }
void Pool::MarkClean(PageId page) { impl_->MarkClean(page); }
void Pool::Discard(PageId page) { impl_->Discard(page); }
void Pool::DiscardFrom(PageId first) { impl_->DiscardFrom(first); }
void Pool::Flush() { impl_->Flush(); }
void Pool::Limit(std::uint32_t frames) { impl_->Limit(frames); }
void Pool::SetPolicy(std::string_view spec) { impl_->SetPolicy(spec); }
std::string Pool::policy() const { return impl_->policy_name(); }
bool Pool::WritesDirtySubpagesOnly() const { return impl_->WritesDirtySubpagesOnly(); }
PoolStats Pool::stats() const { return impl_->stats(); }

}  // namespace flashbuf
