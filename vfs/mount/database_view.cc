#include "vfs/mount/database_view.h"

#include <algorithm>

#include "base/invariant.h"
#include "base/sizes.h"
#include "vfs/commit/page_walk.h"

namespace flashbuf::mount {

DatabaseView::DatabaseView(LoggedFile& committed, RamBudget& budget)
    : committed_(committed), size_(committed.Size()), shared_size_(size_), charge_(budget) {}

std::uint64_t DatabaseView::RamNeededFor(std::uint64_t offset, std::uint64_t size) const {
  std::uint64_t needed = 0;
  for (PageId page = offset / kPageSize; page * kPageSize < offset + size; ++page) {
    needed += own_.contains(page) ? 0 : kPageSize;
  }
  return needed;
}

// The kernel caches what is read, so the pool need not.
std::size_t DatabaseView::Read(std::uint64_t offset, ByteSpan out) {
  if (offset >= size_) return 0;
  out = out.first(AtMost(out.size(), size_ - offset));
  ForEachPage(offset, out, kPageSize, [&](PageId page, std::size_t within, ByteSpan part) {
    if (const auto own = own_.find(page); own != own_.end()) {
      std::copy_n(&own->second[within], part.size(), part.begin());
      return;
    }
    const std::uint64_t start = page * kPageSize + within;
    const std::uint64_t shared = shared_size_ - std::min(start, shared_size_);
    ClearBytes(part.subspan(committed_.Peek(start, part.first(AtMost(part.size(), shared)))));
  });
  return out.size();
}

void DatabaseView::Write(std::uint64_t offset, ByteView bytes) {
  ForEachPage(offset, bytes, kPageSize, [&](PageId page, std::size_t within, ByteView part) {
    CopyBytes(part, &Own(page, /*keep=*/part.size() < kPageSize)[within]);
    size_ = std::max(size_, page * kPageSize + within + part.size());
  });
}

void DatabaseView::Truncate(std::uint64_t size) {
  own_.erase(own_.lower_bound(DivideUp(size, kPageSize)), own_.end());
  if (const auto last = own_.find(size / kPageSize); last != own_.end()) {
    ClearBytes(ByteSpan(last->second).subspan(size % kPageSize));
  }
  charge_.Set(std::uint64_t{own_.size()} * kPageSize);
  shared_size_ = std::min(shared_size_, size);
  size_ = size;
}

void DatabaseView::Preserve(std::uint64_t offset, std::uint64_t size) {
  const std::uint64_t end = std::min(offset + size, shared_size_);
  for (PageId page = offset / kPageSize; page * kPageSize < end; ++page) {
    (void)Own(page, /*keep=*/true);
  }
}

std::vector<PageId> DatabaseView::ChangedPages() {
  std::vector<PageId> pages;
  const auto compare = [&](PageId page) {
    Page shown{};
    Page committed{};
    const std::size_t size = Read(page * kPageSize, shown);
    (void)committed_.Peek(page * kPageSize, ByteSpan(committed).first(size));
    if (std::memcmp(shown.data(), committed.data(), size) != 0) pages.push_back(page);
  };
  for (const auto& [page, bytes] : own_) compare(page);
  const std::uint64_t end = std::min(size_, committed_.Size());
  for (PageId page = shared_size_ / kPageSize; shared_size_ < end && page * kPageSize < end;
       ++page) {
    if (!own_.contains(page)) compare(page);
  }
  return pages;
}

void DatabaseView::Rejoin() {
  FLASHBUF_INVARIANT(committed_.Size() == size_);
  own_.clear();
  charge_.Set(0);
  shared_size_ = size_;
}

DatabaseView::Page& DatabaseView::Own(PageId page, bool keep) {
  if (const auto own = own_.find(page); own != own_.end()) return own->second;
  Page bytes{};
  if (const std::uint64_t start = page * kPageSize; keep && start < shared_size_) {
    // The page is about to be written, so this is a use of the pool.
    (void)committed_.Read(start, ByteSpan(bytes).first(AtMost(kPageSize, shared_size_ - start)));
  }
  Page& own = own_.emplace(page, bytes).first->second;
  charge_.Set(std::uint64_t{own_.size()} * kPageSize);
  return own;
}

}  // namespace flashbuf::mount
