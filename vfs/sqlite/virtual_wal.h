#pragma once

#include <deque>
#include <thread>

#include "vfs/commit/logged_file.h"
#include "vfs/sqlite/page_history.h"
#include "vfs/sqlite/wal_writes.h"

namespace flashbuf::sqlite {

// A real WAL whose frames have all been copied to the database, as a VirtualWal needs to know it.
struct WalPast {
  WalContents contents;
  FrameNumber checkpointed = 0;  // As far as SQLite knows.
  PageHistory history;
};

// Whether this SQLite has sqlite3_snapshot_open, with which a reader can go back to any frame that
// no checkpoint has passed.
[[nodiscard]] bool ReadersMayGoBack();

// A WAL that stores no pages. A frame written is a write to the LoggedFile's transaction, the
// commit frame prepares it, and all that is kept of a frame is its page's number. A frame read is
// that page as of that frame; a read of the database is the page as of the last frame checkpointed.
// SQLite's checkpoints therefore copy nothing, and if SQLite ever recovers this WAL it finds it
// empty, with every commit already in the database.
//
// Thread-safe. Locks are taken in this order: `publishing_`, `staging_`, the LoggedFile's. A reader
// takes only the first, which is never held across a commit's I/O.
class VirtualWal {
 public:
  // What a hand-over takes with it.
  struct Uncommitted {
    FrameNumber committed = 0;
    std::vector<std::uint32_t> pages;  // Of the frames after those.
    WalWrites writes;
  };

  VirtualWal(LoggedFile& file, SharedMutex& publishing) : file_(file), publishing_(publishing) {}

  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  void Write(std::uint64_t offset, ByteView bytes);
  // A writer's sync that fails ends its commit.
  void Sync(bool by_writer);
  // In place of a writer's sync, unless there is no commit or its first page shows readers a
  // change.
  [[nodiscard]] bool TryPostponeSync();
  // Whether that write is of a first page which says that pages are transformed.
  [[nodiscard]] bool WouldTransform(std::uint64_t offset, ByteView bytes);
  [[nodiscard]] std::uint64_t Size();
  // Forgets all frames. SQLite does this only when they are checkpointed and no reader uses them.
  void Restart(std::size_t page_size = 0);
  // Goes on from where a real WAL ends.
  void Continue(WalPast past);

  // The database file, to a connection that holds a snapshot, and to a checkpoint.
  [[nodiscard]] std::size_t ReadDatabase(std::uint64_t offset, ByteSpan out);
  [[nodiscard]] std::atomic<std::uint64_t>& database_size() { return database_size_; }
  void BeginCheckpoint() { checkpointer_ = std::this_thread::get_id(); }
  void EndCheckpoint() { checkpointer_ = std::thread::id(); }

  [[nodiscard]] Snapshots& snapshots() { return snapshots_; }
  [[nodiscard]] std::optional<PageId> PageOf(FrameNumber frame);
  // Whether that offset of the WAL is in a frame of the database's first page.
  [[nodiscard]] bool IsInFirstPage(std::uint64_t offset);
  [[nodiscard]] Uncommitted uncommitted();
  // The end of a write transaction: `writer` has put it in the wal-index, or has given it up.
  void Publish(const void* writer);
  void Abort();

 private:
  [[nodiscard]] std::optional<PageId> FindPage(FrameNumber frame)
      FLASHBUF_REQUIRES_SHARED(publishing_);
  void ReadAsOf(FrameNumber as_of, std::uint64_t offset, ByteSpan out)
      FLASHBUF_REQUIRES_SHARED(publishing_);
  void WritePage(const WalWrites::Meaning& write, ByteView bytes) FLASHBUF_REQUIRES(staging_);
  void Rewind(std::size_t kept) FLASHBUF_REQUIRES(staging_);
  void DropStaged() FLASHBUF_REQUIRES(staging_);
  void AbortStaged() FLASHBUF_REQUIRES(staging_);

  LoggedFile& file_;
  const bool readers_may_go_back_ = ReadersMayGoBack();
  Snapshots snapshots_;
  std::atomic<std::thread::id> checkpointer_;
  std::atomic<FrameNumber> checkpointed_ = 0;
  std::atomic<std::uint64_t> database_size_ = 0;
  std::atomic<FrameNumber> committed_ = 0;  // Changes only under both locks.

  SharedMutex& publishing_;
  WalLayout layout_ FLASHBUF_GUARDED_BY(publishing_);
  // The page of each committed frame.
  std::deque<std::uint32_t> frames_ FLASHBUF_GUARDED_BY(publishing_);
  PageHistory history_ FLASHBUF_GUARDED_BY(publishing_);

  Mutex staging_;
  WalWrites writes_ FLASHBUF_GUARDED_BY(staging_);
  std::vector<std::uint32_t> staged_ FLASHBUF_GUARDED_BY(staging_);  // The page of each later one.
  // The database's size, once the commit frame is written.
  std::optional<std::uint32_t> prepared_pages_ FLASHBUF_GUARDED_BY(staging_);
  bool changes_header_ FLASHBUF_GUARDED_BY(staging_) = false;
  SyncFollows last_commit_synced_ FLASHBUF_GUARDED_BY(staging_) = SyncFollows::kYes;
};

}  // namespace flashbuf::sqlite
