// Finds the transactions in what SQLite writes to a database's files, and logs them.
//
// It sees no locks, as they stay in the kernel, and it need not: the database that SQLite would
// recover is a function of the files' bytes alone, and the LoggedFile is kept equal to that.
//
//   A WAL has commits    The file with those commits laid over it. Each is logged by the write that
//                        makes it valid. If one is overwritten, because its writer died or failed
//                        before telling anyone, a further record undoes it.
//   A journal is hot     What it was before. The change is logged as the journal stops being hot,
//                        whether that ends a commit or a rollback.
//   Neither              The file itself, logged at the writer's sync, or write by write if the
//                        writer makes none.
#pragma once

#include <stdexcept>

#include "vfs/mount/database_view.h"
#include "vfs/mount/system_calls.h"
#include "vfs/sqlite/pacing.h"
#include "vfs/sqlite/wal_format.h"

namespace flashbuf::mount {

// Thrown when only the real files can take what a client is doing. Nothing has been logged.
struct MustStepAside : std::runtime_error {
  explicit MustStepAside(sqlite::StockReason why)
      : std::runtime_error(std::string(Describe(why))), reason(why) {}

  sqlite::StockReason reason;
};

// Not thread-safe, but for AwaitSync and Tidy.
class CommitFinder {
 public:
  enum class Ending : bool { kThisWrite, kNextSync };

  // Requires: the file is plain, and no journal is hot.
  CommitFinder(const SharedFile& database, const Settings& settings, RamBudget& budget,
               sqlite::Pacing& pacing, Notify notify);

  [[nodiscard]] DatabaseView& view() { return view_; }
  // Starts the log, and makes the commits of `wal` durable in it.
  void Start(const HostFile* wal);

  // `ending` matters only with neither journal nor WAL.
  void WriteDatabase(std::uint64_t offset, ByteView bytes, Ending ending);
  void TruncateDatabase(std::uint64_t size, Ending ending);
  void SyncDatabase();
  // Since when writes have waited for a sync that was expected, and logging them without one.
  [[nodiscard]] std::optional<sqlite::Clock::time_point> held_since() const { return held_since_; }
  void LogHeldWrites();

  // Call it before the journal's change, which must not be made if this fails.
  void SetJournalHot(bool is_hot, const HostFile* wal);

  // Likewise, before the WAL is changed or cut at `offset`.
  void BeforeWalChange(const HostFile& wal, std::uint64_t offset);
  // Where such a write first changes a commit that has been logged, or else where those end.
  [[nodiscard]] std::uint64_t FirstChange(const HostFile& wal, std::uint64_t offset,
                                          ByteView bytes) const;
  void AfterWalWrite(const HostFile& wal, std::uint64_t offset, std::size_t size);
  void SyncWal(const HostFile& wal);

  // What the calls so far have left to do: the first before the client is answered, and the second
  // at any time. Neither need keep other clients waiting.
  [[nodiscard]] bool TakeSyncDue() { return std::exchange(is_sync_due_, false); }
  [[nodiscard]] bool TakeTidyDue() { return std::exchange(is_tidy_due_, false); }
  void AwaitSync();
  void Tidy() noexcept;

  [[nodiscard]] LoggedFile::Clock::time_point Attend() noexcept { return file_.Attend(); }
  void Sync() { file_.Sync(); }
  // What the file would grow by, if it were made equal to the view.
  [[nodiscard]] std::uint64_t Growth() const;
  [[nodiscard]] std::uint64_t FreeBytes() const { return store_.volume->FreeBytes(); }
  // Logs what was written to the file beside a WAL's commits. Those cover it, unless writes have
  // come out of order.
  void CatchUp(const HostFile* wal);
  // Leaves a plain file that holds the last commit. The next one starts the log again.
  void Rest();
  // Leaves a plain, durable file that equals the view. After a failure, call only this or the
  // view's Read.
  void Retire();

 private:
  void Reconcile(const HostFile* wal, std::span<const sqlite::Frame> frames);
  [[nodiscard]] bool MayEndCommit(const HostFile& wal, std::uint64_t offset, std::size_t size,
                                  bool follows_last_write) const;
  void FindWalCommits(const HostFile& wal);
  void StageFrames(const HostFile& wal, const sqlite::WalLayout& layout, sqlite::FrameNumber first,
                   std::span<const sqlite::Frame> frames);
  void EndUnjournaled(Ending ending);
  void RequireModestSize(std::uint64_t size) const;
  template <typename Stage>
  void Commit(Stage stage);
  void RequestSync();

  const Store store_;
  const std::uint64_t most_growth_;
  const bool syncs_at_intervals_;
  sqlite::Pacing& pacing_;
  LoggedFile file_;
  DatabaseView view_;

  sqlite::WalScanner wal_;
  std::vector<sqlite::Frame> frames_;  // Those that `wal_` has passed.
  std::uint64_t end_of_wal_write_ = 0;
  bool is_journal_hot_ = false;
  bool syncs_at_journal_end_ = false;
  std::optional<sqlite::Clock::time_point> held_since_;
  SyncFollows last_commit_synced_ = SyncFollows::kYes;
  bool is_sync_due_ = false;
  bool is_tidy_due_ = false;

  SharedMutex releasing_;  // Keeps AwaitSync and Tidy apart from the end of a log.
  std::optional<std::vector<PageId>> pages_to_retire_ FLASHBUF_GUARDED_BY(releasing_);
};

}  // namespace flashbuf::mount
