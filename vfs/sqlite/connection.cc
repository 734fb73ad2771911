#include "vfs/sqlite/connection.h"

#include "base/invariant.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/pragmas.h"
#include "vfs/sqlite/registry.h"

namespace flashbuf::sqlite {
namespace {

// Two processes that find the same crashed file are in each other's way for a moment.
constexpr int kRecoveryTries = 3;

}  // namespace

Connection::Connection(std::shared_ptr<Database> database, const char* name, bool read_only)
    : database_(std::move(database)),
      sharing_(database_->sharing()),
      read_only_(read_only),
      options_(name) {
  if (sqlite3_uri_boolean(name, "readonly_shm", 0) != 0) sharing_.stock().OnlyReadIndex();
  sharing_.Join(member_);
}

Connection::~Connection() { sharing_.Leave(member_); }

std::size_t Connection::Read(std::uint64_t offset, ByteSpan out) {
  const Call call(sharing_, &member_);
  RequireSnapshot();
  return call.protocol().Read(member_, offset, out);
}

void Connection::Write(std::uint64_t offset, ByteView bytes) {
  database_->CountWrite(bytes);
  const Call call(sharing_, &member_);
  if (!member_.has_wal) NoteWrite(call, bytes.size());
  call.protocol().Write(member_, offset, bytes);
}

void Connection::Truncate(std::uint64_t size) {
  const Call call(sharing_, &member_);
  Protocol& protocol = call.protocol();
  member_.map.EndUse();
  protocol.Truncate(member_, &protocol == &sharing_.stock() ? options_.InChunks(size) : size);
}

void Connection::Sync() { Call(sharing_, &member_).protocol().Sync(member_); }

std::uint64_t Connection::Size() { return Call(sharing_, &member_).protocol().Size(member_); }

void Connection::Close() {
  // Nothing may stop the store from being closed.
  Guarded(SQLITE_IOERR_CLOSE, [&] { UnmapIndex(); });
  Guarded(SQLITE_IOERR_CLOSE, [&] { Unlock(SQLITE_LOCK_NONE); });
  Registry::Get().Disconnect(*this);
}

int Connection::Control(int operation, void* argument) {
  switch (operation) {
    case SQLITE_FCNTL_PRAGMA:
      return RunPragma(*this, static_cast<char**>(argument));
    case SQLITE_FCNTL_PDB:
      Registry::Get().Introduce(*this, *static_cast<sqlite3**>(argument));
      return SQLITE_OK;
    case SQLITE_FCNTL_HAS_MOVED:
      *static_cast<int*>(argument) = database_->HasMoved() ? 1 : 0;
      return SQLITE_OK;
    case kGetDatabaseControl:
      *static_cast<Database**>(argument) = database_.get();
      return SQLITE_OK;
    case SQLITE_FCNTL_LOCKSTATE:
      *static_cast<int*>(argument) = member_.lock_level;
      return SQLITE_OK;
    case kExternalReaderControl: {
      const Call call(sharing_, &member_);
      const WalIndex* index = member_.view.index();
      *static_cast<int*>(argument) = index != nullptr && index->HasOutsideReader() ? 1 : 0;
      return SQLITE_OK;
    }
    case SQLITE_FCNTL_SIZE_HINT: {
      const Call call(sharing_, &member_);
      if (options_.has_chunks() && &call.protocol() == &sharing_.stock()) {
        sharing_.stock().database().Allocate(
            options_.InChunks(*static_cast<std::int64_t*>(argument)));
      }
      return SQLITE_OK;
    }
    case SQLITE_FCNTL_SYNC:
    case SQLITE_FCNTL_CKPT_START:
    case SQLITE_FCNTL_CKPT_DONE:
      Call(sharing_, &member_).protocol().Control(member_, operation, argument);
      return SQLITE_OK;
    case SQLITE_FCNTL_COMMIT_PHASETWO: {
      Call call(sharing_, &member_);
      const Wrote wrote = std::exchange(wrote_, {});
      call.protocol().Control(member_, operation, argument);
      if (wrote.bytes > 0) call.Committed(wrote.was_buffered, wrote.bytes);
      return SQLITE_OK;
    }
    default:
      return options_.Control(operation, argument);
  }
}

void Connection::UseMap() {
  const HostFile* const file = database_->store().host_file.get();
  const Call call(sharing_, &member_);
  if (file == nullptr || &call.protocol() != &sharing_.stock()) return;
  RequireSnapshot();
  member_.map.Use(*file, options_.map_limit());
}

void Connection::EndUseOfMap() {
  const Call call(sharing_, &member_);
  member_.map.EndUse();
}

// The unix VFS cannot write-lock a file opened for reading either. SQLite relies on that: a reader
// that gets the lock on closing goes on to checkpoint and delete the WAL.
int Connection::Lock(int level) {
  if (level <= member_.lock_level) return SQLITE_OK;
  if (read_only_ && level > SQLITE_LOCK_SHARED) return SQLITE_BUSY;
  for (int tries = 0; tries < kRecoveryTries; ++tries) {
    {
      const Call call(sharing_, &member_);
      const int before = member_.lock_level;
      if (member_.view.index() != nullptr) member_.view.Show(call.protocol().Index());
      if (!sharing_.locks().Raise(member_.lock_level, level)) return SQLITE_BUSY;
      if (level == SQLITE_LOCK_RESERVED) wrote_ = {};
      bool is_sealed = false;
      const int code = Guarded(SQLITE_IOERR_LOCK, [&] {
        is_sealed = before == SQLITE_LOCK_NONE && call.FindsSeal();
        return call.protocol().AfterLock(member_);
      });
      if (code != SQLITE_OK || is_sealed) sharing_.locks().Lower(member_.lock_level, before);
      if (!is_sealed) return code;
    }
    if (!sharing_.Recover()) std::this_thread::yield();
  }
  return SQLITE_BUSY;
}

void Connection::Unlock(int level) {
  if (level >= member_.lock_level && member_.lock_level != SQLITE_LOCK_NONE) return;
  Call call(sharing_, &member_);
  call.protocol().BeforeUnlock(member_);
  call.BeforeUnlock();
  sharing_.locks().Lower(member_.lock_level, level);
  if (level == SQLITE_LOCK_NONE) EndTransaction(call);
}

int Connection::MapIndex(int region, bool extend, void volatile** address) {
  *address = nullptr;
  const Call call(sharing_, &member_);
  const std::shared_ptr<WalIndex> index = call.protocol().Index();
  if (const int code = index->Join(); code != SQLITE_OK) return code;
  FLASHBUF_INVARIANT(!member_.slots.any() || member_.view.index() == index.get());
  member_.view.Show(index);
  *address = member_.view.Map(region, extend);
  return index->is_writable() ? SQLITE_OK : SQLITE_READONLY;
}

void Connection::UnmapIndex() {
  const Call call(sharing_, &member_);
  if (member_.slots.any()) GiveUpSlots(call, {0, SQLITE_SHM_NLOCK});
  member_.view.Unmap();
}

// A connection's first lock is where it moves to another index. It may have read the old one's
// header, but SQLite compares that again once it has the lock.
int Connection::LockSlots(SlotRange range, bool exclusive) {
  const Call call(sharing_, &member_);
  Protocol& protocol = call.protocol();
  if (!member_.slots.any()) member_.view.Show(protocol.Index());
  RequireSnapshot();
  if (!member_.view.index()->Lock(member_.slots, range, exclusive)) {
    protocol.AfterRefusal(range);
    return SQLITE_BUSY;
  }
  if (range.Has(kWriteSlot)) {
    holds_write_slot_ = exclusive;
    wrote_ = {};
  }
  const int code = Guarded(SQLITE_IOERR_SHMLOCK,
                           [&] { return protocol.AfterSlotLock(member_, range, exclusive); });
  if (code != SQLITE_OK) GiveUpSlots(call, range);
  return code;
}

void Connection::UnlockSlots(SlotRange range) {
  Call call(sharing_, &member_);
  if (!member_.slots.any()) return;
  const bool was_reading = member_.slots.reads();
  GiveUpSlots(call, range);
  if (was_reading && !member_.IsUsingWal()) EndTransaction(call);
}

void Connection::Barrier() {
  if (holds_write_slot_) Call(sharing_, &member_).protocol().Barrier(member_);
  Fence();
}

void Connection::NoteWrite(const Call& call, std::uint64_t bytes) {
  wrote_ = {wrote_.bytes + bytes, call.buffer() != nullptr};
}

void Connection::EndTransaction(Call& call) {
  member_.map.EndUse();
  call.EndedTransaction();
}

void Connection::RequireSnapshot() const {
  if (member_.standing != Member::Standing::kSpoiled) return;
  throw Error(ErrorKind::kIo, "a failed write to the database has ended this snapshot");
}

void Connection::GiveUpSlots(const Call& call, SlotRange range) {
  call.protocol().BeforeSlotUnlock(member_, range);
  member_.view.index()->Unlock(member_.slots, range);
  if (range.Has(kWriteSlot)) holds_write_slot_ = false;
}

}  // namespace flashbuf::sqlite
