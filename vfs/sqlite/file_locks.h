#pragma once

#include "base/host_file.h"
#include "base/mutex.h"
#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

// SQLite's five levels of lock on a database file, among the connections of this process. The
// highest of them is also taken on the bytes that SQLite's own VFS locks, so that stock programs
// and these keep out of each other's way. Thread-safe, and never waits for a lock.
class FileLocks {
 public:
  // Without a file, no other process can have the database open.
  explicit FileLocks(const HostFile* file) : file_(file) {}

  // Raises `held` to `wanted`. A writer that is refused EXCLUSIVE is left at PENDING, which keeps
  // new readers out.
  [[nodiscard]] bool Raise(int& held, int wanted);
  void Lower(int& held, int wanted);
  [[nodiscard]] bool IsReserved();
  [[nodiscard]] int highest();
  // Reads the `held` of a connection that another thread may be using.
  [[nodiscard]] int LevelOf(const int& held);

  // Locks other processes out, or if the file is open read-only their writers, whatever our
  // connections hold. This is the backstop of a sealed file. False if one of them is in the way.
  [[nodiscard]] bool Exclude();
  // Goes back to the lock that our connections hold.
  void Admit();

 private:
  [[nodiscard]] int Highest() const FLASHBUF_REQUIRES(mutex_);
  [[nodiscard]] bool IsMirrored() const FLASHBUF_REQUIRES(mutex_) {
    return file_ != nullptr && !excludes_;
  }
  // Each takes one more of the file's locks, where they are mirrored.
  [[nodiscard]] bool TakeShared() FLASHBUF_REQUIRES(mutex_);
  [[nodiscard]] bool TakeForWriting(int level) FLASHBUF_REQUIRES(mutex_);
  void KeepOnly(int level) FLASHBUF_REQUIRES(mutex_);

  const HostFile* const file_;
  Mutex mutex_;
  int readers_ FLASHBUF_GUARDED_BY(mutex_) = 0;  // Connections at SHARED or above.
  // Of the one connection above SHARED.
  int writer_level_ FLASHBUF_GUARDED_BY(mutex_) = SQLITE_LOCK_NONE;
  bool excludes_ FLASHBUF_GUARDED_BY(mutex_) = false;
};

}  // namespace flashbuf::sqlite
