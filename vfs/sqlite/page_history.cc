#include "vfs/sqlite/page_history.h"

#include <algorithm>

#include "base/fail.h"
#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

bool SeenByAny(std::span<const Snapshots::Range> readers, FrameNumber from, FrameNumber until) {
  return std::ranges::any_of(readers, [&](const Snapshots::Range& reader) {
    return from <= reader.latest && reader.earliest < until;
  });
}

}  // namespace

void Snapshots::SetPresent(Range present) {
  const MutexLock lock(mutex_);
  present_ = present;
}

void Snapshots::Begin(const void* reader) {
  const MutexLock lock(mutex_);
  readers_.emplace_back(reader, present_);
}

void Snapshots::Begin(const void* reader, Range range) {
  const MutexLock lock(mutex_);
  readers_.emplace_back(reader, range);
}

void Snapshots::MoveToPresent(const void* writer) {
  const MutexLock lock(mutex_);
  for (auto& [reader, range] : readers_) {
    if (reader == writer) range = present_;
  }
}

void Snapshots::End(const void* reader) {
  const MutexLock lock(mutex_);
  std::erase_if(readers_, [&](const auto& entry) { return entry.first == reader; });
}

void Snapshots::Restart() {
  const MutexLock lock(mutex_);
  present_ = {};
  for (auto& [reader, range] : readers_) range = {};
}

std::vector<Snapshots::Range> Snapshots::AllBut(const void* writer) {
  const MutexLock lock(mutex_);
  std::vector<Range> ranges;
  for (const auto& [reader, range] : readers_) {
    if (reader != writer) ranges.push_back(range);
  }
  return ranges;
}

void PageHistory::Restart(std::size_t page_size) {
  Prune({});
  written_at_.ResetFrom(0);
  incomplete_ = false;
  page_size_ = page_size;
}

void PageHistory::NoteCommit(const Commit& commit, std::span<const Snapshots::Range> readers,
                             const ReadCurrent& read_current) noexcept {
  for (const PageId page : commit.pages) Replace(page, commit.first, readers, read_current);
  for (PageId page = commit.size_after; page < commit.size_before; ++page) {
    Replace(page, commit.first, readers, read_current);
  }
}

void PageHistory::Replace(PageId page, FrameNumber now, std::span<const Snapshots::Range> readers,
                          const ReadCurrent& read_current) noexcept {
  const FrameNumber from = written_at_.Get(page);
  if (from == now) return;
  if (Guarded(SQLITE_IOERR, [&] { written_at_.Set(page, now); }) != SQLITE_OK) incomplete_ = true;
  if (!SeenByAny(readers, from, now)) return;
  // The commit stands whatever happens here; a reader that needs the version gets the error.
  Guarded(SQLITE_IOERR, [&] {
    Bytes bytes(page_size_);
    read_current(page, bytes);
    if (free_slots_.empty()) free_slots_.push_back(static_cast<std::uint32_t>(versions_.size()));
    slots_.Write(std::uint64_t{free_slots_.back()} * page_size_, bytes);
    versions_[{page, now}] = {from, free_slots_.back()};
    free_slots_.pop_back();
  });
}

void PageHistory::Prune(std::span<const Snapshots::Range> readers) noexcept {
  if (readers.empty()) {
    versions_.clear();
    free_slots_.clear();
    slots_.Clear();
    prune_at_ = 0;
  }
  if (versions_.size() <= prune_at_) return;
  Guarded(SQLITE_IOERR, [&] {
    std::erase_if(versions_, [&](const auto& entry) {
      if (SeenByAny(readers, entry.second.from, entry.first.second)) return false;
      free_slots_.push_back(entry.second.slot);
      return true;
    });
  });
  prune_at_ = versions_.size() + versions_.size() / 4 + 64;
}

void PageHistory::Read(PageId page, FrameNumber as_of, std::size_t within, ByteSpan out) const {
  const auto version = versions_.upper_bound({page, as_of});
  if (version == versions_.end() || version->first.first != page || version->second.from > as_of) {
    Fail(ErrorKind::kIo, "this snapshot's copy of page {} could not be kept", page + 1);
  }
  slots_.Read(std::uint64_t{version->second.slot} * page_size_ + within, out);
}

}  // namespace flashbuf::sqlite
