#include "vfs/sqlite/journal_commits.h"

#include "base/invariant.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/super_journal.h"

namespace flashbuf::sqlite {

void JournalCommits::SettleRevoked() {
  if (super_journal_.empty() || phase_ == Phase::kAwaitingSuperJournal) return;
  file_.Sync();
  if (std::exchange(keeps_super_journal_, false)) {
    AllowDeletion(super_journal_);
    ClearStubAfterCrash(journal_path_);  // SQLite has given up on deleting the super-journal.
  } else {
    RemoveJournalStub(journal_path_);
  }
  super_journal_.clear();
}

std::size_t JournalCommits::Read(Member& member, std::uint64_t offset, ByteSpan out) {
  if (writer_ == &member) return file_.ReadStaged(offset, out);
  const ReaderLock reading(publishing_);
  return file_.Read(offset, out);
}

void JournalCommits::Write(Member& member, std::uint64_t offset, ByteView bytes) {
  BeginWriting(member);
  file_.Write(offset, bytes);
  if (offset == 0) ExpediteIfSchemaChanges(bytes, file_);
}

void JournalCommits::Truncate(Member& member, std::uint64_t size) {
  BeginWriting(member);
  file_.Truncate(size);
}

std::uint64_t JournalCommits::Size(Member& member) {
  if (writer_ == &member) return file_.StagedSize();
  const ReaderLock reading(publishing_);
  return file_.Size();
}

void JournalCommits::Control(Member& member, int operation, void* argument) {
  if (operation == SQLITE_FCNTL_SYNC && argument != nullptr && writer_ == &member &&
      phase_ == Phase::kWriting) {
    PrepareAsMember(static_cast<const char*>(argument));
  }
  // It also comes for a transaction that wrote nothing.
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO) Commit();
}

void JournalCommits::BeforeUnlock(Member& member) noexcept {
  if (writer_ == &member) {
    Guarded(SQLITE_IOERR_UNLOCK,
            [&] { phase_ == Phase::kAwaitingSuperJournal ? FollowSuperJournal() : Abort(); });
  }
  if (member.lock_level < SQLITE_LOCK_RESERVED) return;
  journal_.Truncate(0);  // It must not look hot, as the committed file needs no rollback.
  sync_ = SyncFollows::kNo;
}

void JournalCommits::BeginWriting(Member& member) {
  if (phase_ == Phase::kAwaitingSuperJournal) FollowSuperJournal();
  phase_ = Phase::kWriting;
  writer_ = &member;
}

void JournalCommits::PrepareAsMember(const std::string& super_journal) {
  SettleRevoked();
  super_journal_ = super_journal;
  try {
    WriteJournalStub(journal_path_, super_journal);
    file_.Prepare(SyncFollows::kYes, super_journal);
    file_.Sync();
  } catch (...) {
    Abort();
    throw;
  }
  phase_ = Phase::kAwaitingSuperJournal;
}

void JournalCommits::FollowSuperJournal() { IdentityOf(super_journal_) ? Abort() : Publish(); }

void JournalCommits::Commit() {
  const SyncFollows sync = std::exchange(sync_, SyncFollows::kNo);
  if (phase_ == Phase::kWriting) {
    try {
      SettleRevoked();
      file_.Prepare(sync);
      if (sync == SyncFollows::kYes) file_.SyncInTime();
    } catch (...) {
      // SQLite passes on an error from here, but undoes nothing.
      Abort();
      journal_.Truncate(0);
      throw;
    }
  }
  if (phase_ != Phase::kIdle) Publish();
  journal_.Truncate(0);
}

void JournalCommits::Publish() {
  FLASHBUF_INVARIANT(file_.IsPrepared());
  {
    const WriterLock publishing(publishing_);
    file_.Publish();
  }
  if (phase_ == Phase::kAwaitingSuperJournal) {
    RemoveJournalStub(journal_path_);
    super_journal_.clear();
  }
  phase_ = Phase::kIdle;
  writer_ = nullptr;
  file_.Tidy();
}

// A rollback must go on when the disk takes no revocation. Until it does, only the super-journal
// keeps the record from counting.
void JournalCommits::Abort() {
  phase_ = Phase::kIdle;
  writer_ = nullptr;
  try {
    file_.Abort();
    SettleRevoked();
  } catch (const Error&) {
    if (!super_journal_.empty() && !std::exchange(keeps_super_journal_, true)) {
      ForbidDeletion(super_journal_);
    }
  }
  file_.Tidy();
}

}  // namespace flashbuf::sqlite
