#include "vfs/sqlite/companions.h"

#include "vfs/sqlite/database_header.h"

namespace flashbuf::sqlite {

using Call = Sharing::Call;

JournalFile::JournalFile(std::shared_ptr<Database> database, IfMissing missing)
    : database_(std::move(database)), sharing_(database_->sharing()) {
  const Call call(sharing_);
  spells_at_open_ = call.spells();
  if (call.journal() == nullptr) real_ = sharing_.stock().OpenJournal(missing);
}

std::size_t JournalFile::Read(std::uint64_t offset, ByteSpan out) {
  const Call call(sharing_);
  if (MemoryJournal* journal = call.journal()) return journal->Read(offset, out);
  StockCompanion* real = Real(call, IfMissing::kFail);
  return real != nullptr ? real->file().Read(offset, out) : 0;
}

void JournalFile::Write(std::uint64_t offset, ByteView bytes) {
  database_->CountWrite(bytes);
  const Call call(sharing_);
  if (MemoryJournal* journal = call.journal()) return journal->Write(offset, bytes);
  Real(call, IfMissing::kCreate)->Write(offset, bytes);
}

void JournalFile::Truncate(std::uint64_t size) {
  const Call call(sharing_);
  if (MemoryJournal* journal = call.journal()) return journal->Truncate(size);
  if (StockCompanion* real = Real(call, IfMissing::kFail)) real->file().Truncate(size);
}

void JournalFile::Sync() {
  const Call call(sharing_);
  if (call.journal() != nullptr) return;
  if (StockCompanion* real = Real(call, IfMissing::kFail)) real->Sync();
}

std::uint64_t JournalFile::Size() {
  const Call call(sharing_);
  if (MemoryJournal* journal = call.journal()) return journal->Size();
  StockCompanion* real = Real(call, IfMissing::kFail);
  return real != nullptr ? real->file().Size() : 0;
}

StockCompanion* JournalFile::Real(const Call& call, IfMissing missing) {
  if (std::exchange(spells_at_open_, call.spells()) != call.spells()) real_.reset();
  if (!real_ && (missing == IfMissing::kCreate || sharing_.stock().Exists(Companion::kJournal))) {
    real_ = sharing_.stock().OpenJournal(missing);
  }
  return real_.get();
}

WalFile::WalFile(Connection& connection)
    : connection_(connection), sharing_(connection.sharing_), member_(connection.member_) {
  if (const std::optional<StockReason> reason = ReasonForRealWal()) {
    try {
      sharing_.HandOver(*reason);
    } catch (const Error&) {
      if (reason == StockReason::kTransformed) throw;
    }
  }
  writable_ = Call(sharing_, &member_).OpenWal();
}

std::size_t WalFile::Read(std::uint64_t offset, ByteSpan out) {
  const Call call(sharing_, &member_);
  connection_.RequireSnapshot();
  return call.protocol().ReadWal(member_, offset, out);
}

void WalFile::Write(std::uint64_t offset, ByteView bytes) {
  connection_.database().CountWrite(bytes);
  for (;; sharing_.HandOver(StockReason::kTransformed)) {
    const Call call(sharing_, &member_);
    if (call.buffer() != nullptr && call.buffer()->wal.wal().WouldTransform(offset, bytes))
      continue;
    const std::uint64_t written = std::exchange(connection_.wrote_, {}).bytes;
    call.protocol().WriteWal(member_, offset, bytes);
    if (bytes.size() > kWalHeaderSize) member_.wal_end = offset + bytes.size();
    return connection_.NoteWrite(call, written + bytes.size());
  }
}

void WalFile::Truncate(std::uint64_t size) {
  Call call(sharing_, &member_);
  call.protocol().TruncateWal(member_, size);
  if (size == 0) call.EmptiedWal();
}

void WalFile::Sync() {
  const Call call(sharing_, &member_);
  const Connection::Wrote wrote = std::exchange(connection_.wrote_, {});
  call.protocol().SyncWal(member_);
  connection_.wrote_ = wrote;
}

std::uint64_t WalFile::Size() { return Call(sharing_, &member_).protocol().WalSize(); }

// Others expect a database in WAL mode to have its -wal and -shm, and may be unable to make them.
// With `linger` they would be made and removed for each commit, so that is left to the hand-over.
std::optional<StockReason> WalFile::ReasonForRealWal() {
  const Call call(sharing_, &member_);
  if (call.buffer() == nullptr || call.has_wal()) return std::nullopt;
  if (IsTransformed(HeaderOf(call.buffer()->file))) return StockReason::kTransformed;
  if (sharing_.is_alone() || connection_.database().settings().linger) return std::nullopt;
  return StockReason::kJournalMode;
}

bool CompanionExists(Database& database, Companion companion) {
  const Call call(database.sharing());
  if (companion == Companion::kWal && call.buffer() != nullptr) return call.has_wal();
  if (companion == Companion::kJournal && call.journal() != nullptr) {
    return call.journal()->Size() > 0;
  }
  return database.sharing().stock().Exists(companion);
}

void RemoveCompanion(Database& database, Companion companion, bool durably) {
  Sharing& sharing = database.sharing();
  const Call call(sharing);
  if (companion == Companion::kJournal && call.journal() != nullptr) {
    return call.journal()->Truncate(0);
  }
  if (companion == Companion::kWal && sharing.locks().highest() == SQLITE_LOCK_EXCLUSIVE) {
    sharing.stock().RemoveIndexFile();
  }
  sharing.stock().Remove(companion, durably);
}

}  // namespace flashbuf::sqlite
