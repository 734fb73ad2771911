#include "vfs/commit/dirty_pages.h"

#include <algorithm>
#include <mutex>

#include "base/checksum.h"
#include "base/fail.h"

namespace flashbuf {

DirtyPages::DirtyPages(const HomeFile& home, std::uint64_t parked_budget, bool may_tear)
    : home_(home),
      page_size_(home.page_size()),
      parked_budget_(parked_budget),
      may_tear_(may_tear) {}

void DirtyPages::Read(PageId page, ByteSpan out) {
  const std::shared_lock lock(mutex_);
  if (const auto departure = departures_.find(page); departure != departures_.end()) {
    CopyBytes(departure->second.bytes, out.data());
    return;
  }
  if (spill_ && spill_->Get(page, out)) return;
  const Entry* entry = table_.Find(page);
  if (entry == nullptr || ReadsBase(entry->delta(), page_size_)) home_.ReadPage(page, out);
  if (entry == nullptr) return;
  ApplyDelta(entry->delta(), out);
  if (Checksum(out) != entry->checksum) {
    Fail(ErrorKind::kDamaged, "page {} of the database is not the one that its log describes",
         page);
  }
}

void DirtyPages::Write(PageId page, ByteView bytes, SubpageMask /*subpages*/) {
  const std::lock_guard lock(mutex_);
  Entry* entry = table_.Find(page);
  if (entry == nullptr) return;
  if (!entry->parked) AddDeparture(*entry, Bytes(bytes.begin(), bytes.end()), Cause::kWriteBack);
  entry->in_frame = false;
}

DirtyPages::Counts DirtyPages::counts() const {
  const std::shared_lock lock(mutex_);
  return {table_.size(), table_.parked_pages(), table_.parked_bytes()};
}

bool DirtyPages::Contains(PageId page) {
  const std::shared_lock lock(mutex_);
  return table_.Find(page) != nullptr;
}

bool DirtyPages::StartsBefore(PageId page, SegmentNumber segment) {
  const std::shared_lock lock(mutex_);
  const Entry* entry = table_.Find(page);
  return entry != nullptr && entry->since < segment;
}

std::vector<DirtyPage> DirtyPages::LoggedBefore(SegmentNumber segment) const {
  std::vector<DirtyPage> pages;
  {
    const std::shared_lock lock(mutex_);
    for (const DirtyPage& state : table_) {
      if (state.since < segment) pages.push_back(state);
    }
  }
  std::ranges::sort(pages, {}, [](const DirtyPage& s) { return std::pair(s.since, s.page); });
  return pages;
}

Bytes DirtyPages::DeltaAfter(const PageChange& change) {
  const std::shared_lock lock(mutex_);
  const Entry* entry = table_.Find(change.page);
  if (entry == nullptr) return change.delta;
  if (!entry->parked && !may_tear_) return {};
  return ComposeDeltas(entry->delta(), change.delta, page_size_);
}

void DirtyPages::Apply(const PageChange& change, ByteView delta, SegmentNumber segment,
                       bool in_frame) {
  const std::lock_guard lock(mutex_);
  const Entry* entry = table_.Find(change.page);
  DirtyPage state{
      .page = static_cast<std::uint32_t>(change.page), .since = segment, .parked = true};
  if (entry != nullptr) state = *entry;
  state.checksum = change.checksum;
  state.touched = commits_;
  state.subpages |=
      static_cast<std::uint8_t>(ChangedSubpages(change.delta, page_size_, home_.subpage_size()));
  state.in_frame = in_frame;

  const bool too_large = parked_budget_ == 0 || delta.size() > page_size_ / 2;
  if (state.parked && !(in_frame && too_large)) {
    table_.Put(state, delta);
  } else {
    PutUnparked(state, delta);
  }

  // A departure is called off if a frame now holds the page, and otherwise starts again.
  auto departure = departures_.extract(change.page);
  if (departure && !in_frame) {
    ApplyDelta(change.delta, departure.mapped().bytes);
    AddDeparture(*table_.Find(change.page), std::move(departure.mapped().bytes),
                 departure.mapped().cause);
  }
  departure_count_ = departures_.size();
}

void DirtyPages::Restore(const DirtyPage& state, ByteView delta) {
  const std::lock_guard lock(mutex_);
  table_.Put(state, delta);
}

void DirtyPages::Forget(PageId page) {
  const std::lock_guard lock(mutex_);
  table_.Erase(page);
  EraseDeparture(page);
}

void DirtyPages::ForgetFrom(PageId first) {
  const std::lock_guard lock(mutex_);
  std::vector<PageId> cut;
  for (const DirtyPage& state : table_) {
    if (state.page >= first) cut.push_back(state.page);
  }
  for (const PageId page : cut) {
    table_.Erase(page);
    EraseDeparture(page);
  }
}

void DirtyPages::SetSpill(std::unique_ptr<SpillFile> spill) {
  const std::lock_guard lock(mutex_);
  spill_ = std::move(spill);
}

std::optional<std::size_t> DirtyPages::CarriedSize(PageId page) {
  const std::shared_lock lock(mutex_);
  const Entry* entry = table_.Find(page);
  if (entry == nullptr || !entry->parked || departures_.contains(page)) return std::nullopt;
  return entry->delta().size();
}

PageChange DirtyPages::Carry(PageId page, SegmentNumber segment) {
  const std::lock_guard lock(mutex_);
  Entry& entry = *table_.Find(page);
  entry.since = segment;
  entry.guard_whole = false;
  return {page, Link::kCarried, entry.checksum, Bytes(entry.delta().begin(), entry.delta().end())};
}

void DirtyPages::NoteCopy(const PageChange& copy, SegmentNumber segment) {
  const std::lock_guard lock(mutex_);
  DirtyPage state = *table_.Find(copy.page);
  state.since = segment;
  state.guard_whole = false;
  PutUnparked(state, copy.delta);
}

std::optional<PageId> DirtyPages::Unpark() {
  const std::lock_guard lock(mutex_);
  while (table_.parked_bytes() > parked_budget_) {
    if (to_unpark_.empty()) ChooseToUnpark();
    const Entry* entry = table_.Find(to_unpark_.back());
    to_unpark_.pop_back();
    if (entry == nullptr || !entry->parked) continue;
    if (!entry->in_frame) return entry->page;
    PutUnparked(*entry, entry->delta());
  }
  return std::nullopt;
}

bool DirtyPages::NeedsDeparture(PageId page) {
  const std::shared_lock lock(mutex_);
  return table_.Find(page) != nullptr && !departures_.contains(page);
}

void DirtyPages::Depart(PageId page, Bytes bytes, Cause cause) {
  const std::lock_guard lock(mutex_);
  AddDeparture(*table_.Find(page), std::move(bytes), cause);
}

std::vector<Departure*> DirtyPages::Departures() {
  const std::shared_lock lock(mutex_);
  std::vector<Departure*> all;
  all.reserve(departures_.size());
  for (auto& [page, departure] : departures_) all.push_back(&departure);
  return all;
}

void DirtyPages::AddDeparture(Entry& entry, Bytes bytes, Cause cause) {
  if (departures_.contains(entry.page)) return;
  Departure departure{entry.page, std::move(bytes), cause, entry.subpages};
  if (may_tear_) {
    departure.unguarded = entry.guard_whole ? std::vector<ByteRange>{{0, page_size_}}
                                            : MovedRanges(entry.delta(), page_size_);
  }
  departures_.emplace(entry.page, std::move(departure));
  departure_count_ = departures_.size();
  if (entry.parked) PutUnparked(entry, entry.delta());
}

void DirtyPages::EraseDeparture(PageId page) {
  departures_.erase(page);
  departure_count_ = departures_.size();
}

void DirtyPages::PutUnparked(DirtyPage state, ByteView delta) {
  state.parked = false;
  table_.Put(state, may_tear_ ? OutlineDelta(delta, page_size_) : Bytes());
}

// Sending a page home costs one write whatever its delta, so the best to send free the most memory
// and are the least likely to change again soon.
void DirtyPages::ChooseToUnpark() {
  std::vector<std::pair<double, PageId>> scored;
  scored.reserve(table_.parked_pages());
  for (const Entry& entry : table_) {
    if (!entry.parked) continue;
    const auto size = static_cast<double>(entry.footprint());
    scored.emplace_back(size * size * (commits_ - entry.touched + 1), entry.page);
  }
  // Taking a share at a time keeps the cost of the scan constant for each page chosen.
  const auto chosen = scored.end() - static_cast<std::ptrdiff_t>(DivideUp(scored.size(), 48));
  std::nth_element(scored.begin(), chosen, scored.end());
  std::sort(chosen, scored.end());
  for (auto it = chosen; it != scored.end(); ++it) to_unpark_.push_back(it->second);
}

}  // namespace flashbuf
