#pragma once

#include "vfs/sqlite/memory_journal.h"
#include "vfs/sqlite/protocol.h"

namespace flashbuf::sqlite {

// Finds the transactions of a database that has a rollback journal, or none.
//
// Writes to the database are the transaction. SQLITE_FCNTL_COMMIT_PHASETWO is the only call that
// comes on commit alone: syncs, unlocks and the journal's end also come on rollback. So a
// transaction commits there, and is dropped if its lock goes first. Under locking_mode=EXCLUSIVE no
// lock goes, and what a rollback wrote joins the next commit.
//
// One of several databases is prepared at SQLITE_FCNTL_SYNC. Whatever call comes next, it has
// committed if its super-journal is gone, as recovery would also find.
//
// SQLite's locks let one connection write at a time. Others may read beside it.
class JournalCommits final : public Protocol {
 public:
  // `journal_path` is where SQLite would keep the journal on the host.
  JournalCommits(LoggedFile& file, SharedMutex& publishing, std::string journal_path)
      : file_(file), publishing_(publishing), journal_path_(std::move(journal_path)) {}

  [[nodiscard]] MemoryJournal& journal() { return journal_; }
  // Whether a transaction has changed anything, in SQLite's cache or here.
  [[nodiscard]] bool InTransaction() { return writer_ != nullptr || journal_.Size() > 0; }
  // Removes what a commit that was called off left on the host, once the log says so durably.
  void SettleRevoked();

  std::size_t Read(Member& member, std::uint64_t offset, ByteSpan out) override;
  void Write(Member& member, std::uint64_t offset, ByteView bytes) override;
  void Truncate(Member& member, std::uint64_t size) override;
  void Sync(Member&) override { sync_ = SyncFollows::kYes; }
  std::uint64_t Size(Member& member) override;
  void Control(Member& member, int operation, void* argument) override;
  void BeforeUnlock(Member& member) noexcept override;

 private:
  enum class Phase : std::uint8_t {
    kIdle,
    kWriting,
    kAwaitingSuperJournal,  // Prepared, as one of several databases.
  };

  void BeginWriting(Member& member);
  void PrepareAsMember(const std::string& super_journal);
  void FollowSuperJournal();
  void Commit();
  void Publish();
  void Abort();

  LoggedFile& file_;
  SharedMutex& publishing_;
  const std::string journal_path_;
  MemoryJournal journal_{file_};

  std::atomic<const Member*> writer_ = nullptr;  // Null just in kIdle. The rest are the writer's.
  Phase phase_ = Phase::kIdle;
  SyncFollows sync_ = SyncFollows::kNo;
  std::string super_journal_;  // While its stub is on the host.
  bool keeps_super_journal_ = false;
};

}  // namespace flashbuf::sqlite
