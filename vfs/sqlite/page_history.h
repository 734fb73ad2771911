#pragma once

#include <functional>
#include <map>

#include "base/mutex.h"
#include "vfs/commit/sparse_array.h"
#include "vfs/sqlite/scratch_file.h"
#include "vfs/sqlite/wal_format.h"

namespace flashbuf::sqlite {

// The snapshots that connections are reading. Thread-safe.
class Snapshots {
 public:
  // SQLite does not say which snapshot a reader took; it lies within this range.
  struct Range {
    FrameNumber earliest = 0;
    FrameNumber latest = 0;
  };

  // The range that a reader who begins now may see.
  void SetPresent(Range present);
  void Begin(const void* reader);
  void Begin(const void* reader, Range range);
  // A writer that goes on reading sees its own commit.
  void MoveToPresent(const void* writer);
  void End(const void* reader);
  // The WAL starts again from 0, which all readers were at the end of.
  void Restart();
  [[nodiscard]] std::vector<Range> AllBut(const void* writer);

 private:
  Mutex mutex_;
  Range present_ FLASHBUF_GUARDED_BY(mutex_);
  std::vector<std::pair<const void*, Range>> readers_ FLASHBUF_GUARDED_BY(mutex_);
};

// The replaced versions of pages that some snapshot can still see. With no reader beside the writer
// it holds none; a long reader costs one copy of each page, however often that changes. Const calls
// may run side by side.
// NOLINTNEXTLINE(bugprone-exception-escape): as for SparseArray.
class PageHistory {
 public:
  using ReadCurrent = std::function<void(PageId page, ByteSpan out)>;

  struct Commit {
    FrameNumber first = 0;
    std::span<const std::uint32_t> pages;  // Of its frames.
    PageId size_before = 0;
    PageId size_after = 0;
  };

  void Restart(std::size_t page_size);
  // The commit is about to replace its pages, and any that it cuts off.
  void NoteCommit(const Commit& commit, std::span<const Snapshots::Range> readers,
                  const ReadCurrent& read_current) noexcept;
  // Forgets versions that none of `readers` can see.
  void Prune(std::span<const Snapshots::Range> readers) noexcept;

  [[nodiscard]] bool IsCurrent(PageId page, FrameNumber as_of) const {
    return !incomplete_ && written_at_.Get(page) <= as_of;
  }
  // Reads a version that is not current. Throws kIo if it could not be kept.
  void Read(PageId page, FrameNumber as_of, std::size_t within, ByteSpan out) const;

 private:
  struct Version {
    FrameNumber from = 0;
    std::uint32_t slot = 0;
  };

  void Replace(PageId page, FrameNumber now, std::span<const Snapshots::Range> readers,
               const ReadCurrent& read_current) noexcept;

  std::size_t page_size_ = 0;
  SparseArray<FrameNumber> written_at_;
  // By page, and when it was replaced.
  std::map<std::pair<PageId, FrameNumber>, Version> versions_;
  ScratchFile slots_{4 * kMiB};
  std::vector<std::uint32_t> free_slots_;
  std::size_t prune_at_ = 0;
  bool incomplete_ = false;  // Memory ran out while noting a replacement.
};

}  // namespace flashbuf::sqlite
