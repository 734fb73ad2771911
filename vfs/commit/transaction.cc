#include "vfs/commit/transaction.h"

#include <bit>

#include "base/checksum.h"
#include "base/fail.h"
#include "base/sizes.h"
#include "vfs/commit/page_walk.h"

namespace flashbuf {
namespace {

// All of these end up in the commit record, so a small log lowers them too.
constexpr std::uint64_t kMaxHeldBytes = 2 * kMiB;
constexpr std::uint64_t kMaxSmallDeltaBytes = 4 * kMiB;
constexpr std::uint64_t kMaxEagerDeltaBytes = 128 * kKiB;
constexpr std::size_t kSmallDeltaOverhead = 128;  // A map node and two allocations.

// Writing this many new pages once, at the price of a second sync, beats logging them first.
constexpr std::ptrdiff_t kNewPagesWorthASync = 16;

void RequireFileSize(std::uint64_t size) {
  if (size > kMaxFileSize) {
    Fail(ErrorKind::kFull, "a database may not exceed {} GiB", kMaxFileSize / kGiB);
  }
}

}  // namespace

Transaction::Transaction(CommittedPages& committed, const FileSummary& file, Host& host)
    : committed_(committed),
      host_(host),
      page_size_(committed.page_size),
      before_(file),
      first_new_(PageCount(file.size)),
      file_(file),
      cut_(first_new_) {}

std::size_t Transaction::Read(std::uint64_t offset, ByteSpan out) {
  return ReadPages(
      file_, offset, out, page_size_, [&](PageId page, std::size_t within, ByteSpan part) {
        if (page < cut_ && !IsStaged(page)) {
          std::copy_n(&committed_.pool.Pin(page).bytes()[within], part.size(), part.begin());
        } else {
          ReadPartOfPage(within, part, page_size_, [&](ByteSpan whole) { Fetch(page, whole); });
        }
      });
}

void Transaction::Write(std::uint64_t offset, ByteView bytes) {
  RequireFileSize(offset + bytes.size());
  ForEachPage(offset, bytes, page_size_, [&](PageId page, std::size_t within, ByteView part) {
    if (TryKeepDeltaOnly(page, part)) return;
    Bytes& held = Hold(page, part.size() < page_size_);
    CopyBytes(part, &held[within]);
    file_.size = std::max(file_.size, page * page_size_ + within + part.size());
    for (std::size_t i = within; page == 0 && i < std::min(sizeof(Prefix), within + part.size());
         ++i) {
      file_.prefix[i] = std::exchange(held[i], std::byte{0});
    }
  });
}

void Transaction::Truncate(std::uint64_t size) {
  RequireFileSize(size);
  if (size < file_.size) {
    const PageId end = PageCount(size);
    // Bytes past the end must be zero, in case the file grows over them again.
    if (size % page_size_ != 0) Write(size, Bytes(page_size_ - OffsetWithin(size, page_size_)));
    if (end == 0) file_.prefix = {};
    cut_ = std::min(cut_, end);
    held_.erase(held_.lower_bound(end), held_.end());
    small_.erase(small_.lower_bound(end), small_.end());
    if (spill_) spill_->EraseFrom(end);
    at_home_.resize(AtMost(at_home_.size(), end - std::min(end, first_new_)));
  }
  file_.size = size;
}

void Transaction::LeaveHome() {
  may_write_home_ = false;
  Bytes bytes(page_size_);
  for (; !at_home_.empty(); at_home_.pop_back()) {
    const PageId page = first_new_ + at_home_.size() - 1;
    if (!at_home_.back()) continue;
    committed_.home.ReadPage(page, bytes);
    Spill(page, bytes);
  }
}

std::optional<Record> Transaction::Finish() {
  // A hole may lie over old bytes at home, so it is written like any page.
  for (PageId page = cut_; page < PageCount(file_.size); ++page) {
    if (!IsStaged(page)) (void)Hold(page, true);
  }
  if (!at_home_.empty() ||
      std::distance(held_.lower_bound(first_new_), held_.end()) >= kNewPagesWorthASync) {
    WriteNewPagesHome();
  }

  Record record{.size = file_.size};
  if (file_.prefix != before_.prefix) record.prefix = file_.prefix;
  if (cut_ < first_new_) record.cut = cut_;
  // Deltas come first, to be published before the held pages can evict their frames.
  record.changes.reserve(small_.size() + held_.size());
  for (const auto& [page, change] : small_) {
    if (!held_.contains(page)) record.changes.push_back(change);
  }
  const Moves moves = host_.AllowedMoves();
  for (const auto& [page, bytes] : held_) {
    PageChange change = ChangeOf(page, bytes, moves);
    if (spill_) spill_->Erase(page);
    if (!change.delta.empty()) record.changes.push_back(std::move(change));
  }
  if (spill_) record.spilled = spill_->List();
  commits_spill_ = !record.spilled.empty();

  if (commits_spill_) spill_->Sync();
  if (!at_home_.empty()) record.home_mark = host_.SyncHome();
  if (file_ == before_ && record.changes.empty() && record.spilled.empty()) return std::nullopt;
  return record;
}

// A large commit has no time to hide, and would need the memory twice.
void Transaction::Rehearse(const Record& record) {
  constexpr std::size_t kMostRehearsed = 64;
  if (record.cut || commits_spill_ || !rehearsed_.empty() || record.changes.size() > kMostRehearsed)
    return;
  rehearsed_.reserve(record.changes.size());
  for (const PageChange& change : record.changes) {
    rehearsed_.push_back(committed_.dirty.DeltaAfter(change));
  }
}

void Transaction::Publish(const Record& record, SegmentNumber segment) {
  Pool& pool = committed_.pool;
  DirtyPages& dirty = committed_.dirty;
  dirty.CountCommit();
  if (record.cut) {
    pool.DiscardFrom(*record.cut);
    dirty.ForgetFrom(*record.cut);
  }
  if (commits_spill_) {
    spill_->ForEachPage([&](PageId page) {
      pool.Discard(page);
      dirty.Forget(page);
    });
    dirty.SetSpill(std::move(spill_));
  }

  for (std::size_t i = 0; i < record.changes.size(); ++i) {
    const PageChange& change = record.changes[i];
    const std::optional<PinnedPage> pin = PutInPool(change);
    dirty.Apply(change, i < rehearsed_.size() ? std::move(rehearsed_[i]) : dirty.DeltaAfter(change),
                segment, pin.has_value());
  }
}

// Does no I/O, so a page that is neither held nor resident stays out.
std::optional<PinnedPage> Transaction::PutInPool(const PageChange& change) {
  Pool& pool = committed_.pool;
  const std::uint32_t subpage = committed_.home.subpage_size();
  const SubpageMask changed = ChangedSubpages(change.delta, page_size_, subpage);
  if (const auto held = held_.find(change.page); held != held_.end()) {
    return pool.Replace(change.page, held->second, changed);
  }
  const std::optional<PinnedPage> resident = pool.Peek(change.page);
  if (!resident) return std::nullopt;
  const auto begin = static_cast<std::uint32_t>(std::countr_zero(changed)) * subpage;
  const auto end = static_cast<std::uint32_t>(std::bit_width(changed)) * subpage;
  WritablePage frame = pool.PinForWrite(change.page, begin, end - begin);
  ApplyDelta(change.delta, frame.mutable_bytes());
  return std::optional<PinnedPage>(std::move(frame));
}

PageId Transaction::PageCount(std::uint64_t size) const { return DivideUp(size, page_size_); }

bool Transaction::IsAtHome(PageId page) const {
  return page >= first_new_ && page - first_new_ < at_home_.size() &&
         at_home_[static_cast<std::size_t>(page - first_new_)];
}

bool Transaction::IsStaged(PageId page) const {
  return held_.contains(page) || small_.contains(page) || (spill_ && spill_->Contains(page)) ||
         IsAtHome(page);
}

void Transaction::Fetch(PageId page, ByteSpan out) {
  if (const auto held = held_.find(page); held != held_.end()) {
    CopyBytes(held->second, out.data());
    return;
  }
  const auto small = small_.find(page);
  if (small == small_.end() && spill_ && spill_->Get(page, out)) return;
  if (IsAtHome(page)) {
    committed_.home.ReadPage(page, out);
  } else if (page < cut_) {
    committed_.Snapshot(page, out);
  } else {
    ClearBytes(out);
  }
  if (small != small_.end()) ApplyDelta(small->second.delta, out);
}

Bytes& Transaction::Hold(PageId page, bool keep) {
  if (const auto held = held_.find(page); held != held_.end()) return held->second;
  if (held_.size() * page_size_ >= std::min(kMaxHeldBytes, committed_.log_bound / 8)) ReleaseHeld();
  Bytes bytes(page_size_);
  if (keep) Fetch(page, bytes);
  return held_[page] = std::move(bytes);
}

// Most writes are a transaction's only one to a page that is in the pool. Taking the delta at once
// saves copying that page three times.
bool Transaction::TryKeepDeltaOnly(PageId page, ByteView bytes) {
  if (bytes.size() < page_size_ || page == 0 || page + 1 >= cut_ || IsStaged(page) ||
      small_bytes_ >= std::min(kMaxEagerDeltaBytes, committed_.log_bound / 32)) {
    return false;
  }
  const std::optional<PinnedPage> base = committed_.pool.Peek(page);
  if (!base) return false;
  Bytes delta = MakeDelta(base->bytes(), bytes, host_.AllowedMoves());
  if (delta.empty()) return true;
  small_bytes_ += delta.size() + kSmallDeltaOverhead;
  small_.emplace(page,
                 PageChange{.page = page, .checksum = Checksum(bytes), .delta = std::move(delta)});
  return true;
}

PageChange Transaction::ChangeOf(PageId page, ByteView bytes, Moves moves) {
  base_.resize(page_size_);
  if (page < cut_) committed_.Snapshot(page, base_);
  return {.page = page,
          .checksum = Checksum(bytes),
          .delta = page < cut_ ? MakeDelta(base_, bytes, moves) : MakeImage(bytes)};
}

void Transaction::WriteNewPagesHome() {
  auto held = held_.lower_bound(first_new_);
  if (held == held_.end() || !may_write_home_) return;
  host_.OpenHome(file_.size);
  at_home_.resize(SizeInMemory(PageCount(file_.size) - first_new_));
  for (; held != held_.end(); held = held_.erase(held)) {
    const auto& [page, bytes] = *held;
    committed_.home.WritePage(page, bytes, committed_.home.all_subpages(), Cause::kWriteBack);
    at_home_[static_cast<std::size_t>(page - first_new_)] = true;
  }
}

void Transaction::ReleaseHeld() {
  WriteNewPagesHome();
  const Moves moves = host_.AllowedMoves();
  for (auto held = held_.begin(); held != held_.end(); held = held_.erase(held)) {
    const auto& [page, bytes] = *held;
    PageChange change = ChangeOf(page, bytes, moves);
    if (const auto old = small_.extract(page)) {
      small_bytes_ -= old.mapped().delta.size() + kSmallDeltaOverhead;
    }
    const std::size_t size = change.delta.size() + kSmallDeltaOverhead;
    if (change.delta.empty()) {
      if (spill_) spill_->Erase(page);
    } else if (change.delta.size() <= page_size_ / 4 &&
               small_bytes_ + size <= std::min(kMaxSmallDeltaBytes, committed_.log_bound / 8)) {
      if (spill_) spill_->Erase(page);
      small_bytes_ += size;
      change.delta.shrink_to_fit();
      small_.emplace(page, std::move(change));
    } else {
      Spill(page, bytes);
    }
  }
}

void Transaction::Spill(PageId page, ByteView bytes) {
  if (!spill_) spill_ = host_.OpenSpill();
  spill_->Put(page, bytes);
}

}  // namespace flashbuf
