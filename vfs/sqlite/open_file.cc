#include "vfs/sqlite/open_file.h"

#include <cerrno>

#include "vfs/sqlite/cancellation.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/new_database.h"
#include "vfs/sqlite/registry.h"

namespace flashbuf::sqlite {
namespace {

struct FileSlot {
  sqlite3_file base;
  OpenFile* file;
  Connection* connection;    // `file`, if that is one.
  const Registry* registry;  // A forked child has another.
};

FileSlot& SlotOf(sqlite3_file* file) { return *reinterpret_cast<FileSlot*>(file); }

// A child shares its parent's files but not its pool, so it must leave them alone.
bool IsInherited(const FileSlot& slot) { return slot.registry != &Registry::Get(); }

template <typename Action>
int WithFile(sqlite3_file* file, int fallback, Action action) {
  const Uncancellable uncancellable;
  FileSlot& slot = SlotOf(file);
  (void)TakeLastErrno();
  const int code = Guarded(fallback, [&] {
    if (IsInherited(slot)) throw Error(ErrorKind::kIo, "a connection cannot be used across fork()");
    if (slot.connection != nullptr) Registry::NoteUse(slot.connection);
    return action(*slot.file);
  });
  if (code == SQLITE_OK) return code;
  if (const int number = TakeLastErrno(); number != 0) {
    if (slot.connection != nullptr) slot.connection->options().NoteErrno(number);
    errno = number;  // For sqlite3_system_errno.
  }
  return code;
}

void DecideIfNew(FileSlot& slot, const sqlite3* handle = nullptr) {
  NewDatabase* const undecided = slot.connection == nullptr ? slot.file->AsNewDatabase() : nullptr;
  if (undecided == nullptr) return;
  std::unique_ptr<OpenFile> decided = undecided->Decide(handle);
  delete undecided;
  Install(std::move(decided), &slot.base);
}

// For what an empty file would not do for.
template <typename Action>
int WithDecidedFile(sqlite3_file* file, int fallback, Action action) {
  return WithFile(file, fallback, [&](OpenFile&) {
    DecideIfNew(SlotOf(file));
    return action(*SlotOf(file).file);
  });
}

template <typename Action>
int WithConnection(sqlite3_file* file, int fallback, Action action) {
  return WithDecidedFile(file, fallback, [&](OpenFile& open) {
    if (open.AsConnection() == nullptr) throw Error(ErrorKind::kIo, "only a database has locks");
    return action(*open.AsConnection());
  });
}

int CloseFile(sqlite3_file* file) {
  const Uncancellable uncancellable;
  if (IsInherited(SlotOf(file))) return SQLITE_OK;
  const auto close = [&] {
    const std::unique_ptr<OpenFile> open(SlotOf(file).file);
    open->Close();
  };
  const int code = Guarded(SQLITE_IOERR_CLOSE, [&] {
    if (SlotOf(file).connection == nullptr) return close();
    const MutexLock closing(Registry::Get().lifecycle());
    close();
  });
  if (code != SQLITE_OK) ShowLastError();
  return code;
}

int ReadFile(sqlite3_file* file, void* buffer, int size, sqlite3_int64 offset) {
  if (SlotOf(file).connection != nullptr) AllowCancellation();
  return WithFile(file, SQLITE_IOERR_READ, [&](OpenFile& open) {
    const ByteSpan out(static_cast<std::byte*>(buffer), size);
    const ByteSpan missing = out.subspan(open.Read(offset, out));
    ClearBytes(missing);
    return missing.empty() ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
  });
}

int WriteFile(sqlite3_file* file, const void* buffer, int size, sqlite3_int64 offset) {
  return WithDecidedFile(file, SQLITE_IOERR_WRITE, [&](OpenFile& open) {
    open.Write(offset, ByteView(static_cast<const std::byte*>(buffer), size));
  });
}

int TruncateFile(sqlite3_file* file, sqlite3_int64 size) {
  if (size < 0) return SQLITE_IOERR_TRUNCATE;
  return WithDecidedFile(file, SQLITE_IOERR_TRUNCATE, [&](OpenFile& open) { open.Truncate(size); });
}

int SyncFile(sqlite3_file* file, int /*flags*/) {
  return WithDecidedFile(file, SQLITE_IOERR_FSYNC, [](OpenFile& open) { open.Sync(); });
}

int SizeOfFile(sqlite3_file* file, sqlite3_int64* size) {
  return WithDecidedFile(file, SQLITE_IOERR_FSTAT,
                         [&](OpenFile& open) { *size = static_cast<sqlite3_int64>(open.Size()); });
}

int LockFile(sqlite3_file* file, int level) {
  if (level == SQLITE_LOCK_SHARED) AllowCancellation();
  return WithConnection(file, SQLITE_IOERR_LOCK,
                        [&](Connection& connection) { return connection.Lock(level); });
}

int UnlockFile(sqlite3_file* file, int level) {
  return WithConnection(file, SQLITE_IOERR_UNLOCK,
                        [&](Connection& connection) { connection.Unlock(level); });
}

int CheckReserved(sqlite3_file* file, int* reserved) {
  return WithConnection(file, SQLITE_IOERR_CHECKRESERVEDLOCK, [&](Connection& connection) {
    *reserved = connection.IsReserved() ? 1 : 0;
  });
}

int ControlFile(sqlite3_file* file, int operation, void* argument) {
  FileSlot& slot = SlotOf(file);
  if (slot.connection == nullptr) {
    // These two are among the calls with which SQLite opens a database.
    if (slot.file->AsNewDatabase() == nullptr || operation == SQLITE_FCNTL_BUSYHANDLER ||
        operation == SQLITE_FCNTL_MMAP_SIZE) {
      return SQLITE_NOTFOUND;
    }
    if (operation == SQLITE_FCNTL_PDB) {
      const int code = WithFile(file, SQLITE_CANTOPEN, [&](OpenFile&) {
        DecideIfNew(slot, *static_cast<sqlite3**>(argument));
      });
      if (code != SQLITE_OK) ShowLastError();
    }
  }
  const int code = WithConnection(file, SQLITE_IOERR_WRITE, [&](Connection& connection) {
    return connection.Control(operation, argument);
  });
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO) AllowCancellation();
  return code;
}

int SectorSize(sqlite3_file* /*file*/) { return 4096; }

// Never more than SQLite's own VFS promises, since any transaction may end on the real files.
int Characteristics(sqlite3_file* file) {
  Connection* const connection = SlotOf(file).connection;
  return connection != nullptr ? connection->options().Characteristics()
                               : SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

int MapShared(sqlite3_file* file, int region, int size, int extend, void volatile** address) {
  if (size != kIndexRegion) return SQLITE_IOERR_SHMMAP;
  return WithConnection(file, SQLITE_IOERR_SHMMAP, [&](Connection& connection) {
    return connection.MapIndex(region, extend != 0, address);
  });
}

int LockShared(sqlite3_file* file, int first, int count, int flags) {
  if (flags == (SQLITE_SHM_LOCK | SQLITE_SHM_SHARED)) AllowCancellation();
  return WithConnection(file, SQLITE_IOERR_SHMLOCK, [&](Connection& connection) {
    if ((flags & SQLITE_SHM_UNLOCK) == 0) {
      return connection.LockSlots({first, count}, (flags & SQLITE_SHM_EXCLUSIVE) != 0);
    }
    connection.UnlockSlots({first, count});
    return SQLITE_OK;
  });
}

void SharedBarrier(sqlite3_file* file) {
  WithConnection(file, SQLITE_IOERR, [](Connection& connection) { connection.Barrier(); });
}

// The -shm file goes with the WAL.
int UnmapShared(sqlite3_file* file, int /*remove*/) {
  return WithConnection(file, SQLITE_IOERR_SHMMAP,
                        [](Connection& connection) { connection.UnmapIndex(); });
}

int Fetch(sqlite3_file* file, sqlite3_int64 offset, int size, void** address) {
  *address = nullptr;
  Connection* const connection = SlotOf(file).connection;
  if (connection == nullptr) return SQLITE_OK;
  if (!connection->map().is_in_use() || IsInherited(SlotOf(file))) {
    const int code = WithFile(file, SQLITE_IOERR_MMAP, [&](OpenFile&) { connection->UseMap(); });
    if (code != SQLITE_OK || !connection->map().is_in_use()) return code;
  }
  *address = connection->map().Lend(offset, size);
  return SQLITE_OK;
}

int Unfetch(sqlite3_file* file, sqlite3_int64 /*offset*/, void* address) {
  Connection* const connection = SlotOf(file).connection;
  if (connection == nullptr) return SQLITE_OK;
  if (address == nullptr) {
    return WithFile(file, SQLITE_IOERR_MMAP, [&](OpenFile&) { connection->EndUseOfMap(); });
  }
  connection->map().TakeBack();
  return SQLITE_OK;
}

constexpr sqlite3_io_methods kMethods = {3,
                                         CloseFile,
                                         ReadFile,
                                         WriteFile,
                                         TruncateFile,
                                         SyncFile,
                                         SizeOfFile,
                                         LockFile,
                                         UnlockFile,
                                         CheckReserved,
                                         ControlFile,
                                         SectorSize,
                                         Characteristics,
                                         MapShared,
                                         LockShared,
                                         SharedBarrier,
                                         UnmapShared,
                                         Fetch,
                                         Unfetch};

}  // namespace

int OpenFileSize() { return sizeof(FileSlot); }

void Install(std::unique_ptr<OpenFile> file, sqlite3_file* slot) {
  Connection* const connection = file->AsConnection();
  SlotOf(slot) = {{&kMethods}, file.release(), connection, &Registry::Get()};
}

}  // namespace flashbuf::sqlite
