#include "vfs/sqlite/file_locks.h"

#include <tuple>
#include <utility>

#include "base/invariant.h"

namespace flashbuf::sqlite {
namespace {

// The lock-byte page of SQLite's file format.
constexpr std::uint64_t kPendingByte = kGiB;
constexpr std::uint64_t kReservedByte = kPendingByte + 1;
constexpr std::uint64_t kFirstSharedByte = kPendingByte + 2;
constexpr std::uint64_t kSharedBytes = 510;
constexpr std::uint64_t kLockBytes = 512;

// Since then SQLite's own VFS goes from SHARED straight to EXCLUSIVE, or stays at SHARED. The pager
// counts on it: under locking_mode=EXCLUSIVE it would never give up a PENDING lock.
constexpr int kFirstVersionToSkipPending = 3'041'000;

}  // namespace

bool FileLocks::Raise(int& held, int wanted) {
  if (held >= wanted) return true;
  const MutexLock lock(mutex_);
  if (held == SQLITE_LOCK_NONE) {
    if (writer_level_ >= SQLITE_LOCK_PENDING || !TakeShared()) return false;
    ++readers_;
    held = SQLITE_LOCK_SHARED;
  }
  if (wanted == SQLITE_LOCK_SHARED) return true;
  if (held == SQLITE_LOCK_SHARED && writer_level_ != SQLITE_LOCK_NONE) return false;
  const int step = std::min(wanted, SQLITE_LOCK_PENDING);
  const bool skips_pending = held == SQLITE_LOCK_SHARED && wanted == SQLITE_LOCK_EXCLUSIVE &&
                             sqlite3_libversion_number() >= kFirstVersionToSkipPending;
  if (held < step && !skips_pending) {
    if (!TakeForWriting(step)) return false;
    held = writer_level_ = step;
  }
  if (wanted == SQLITE_LOCK_EXCLUSIVE && readers_ == 1 && TakeForWriting(wanted)) {
    held = writer_level_ = wanted;
  }
  return held == wanted;
}

void FileLocks::Lower(int& held, int wanted) {
  if (held <= wanted) return;
  const MutexLock lock(mutex_);
  FLASHBUF_INVARIANT(readers_ > 0 && (held == SQLITE_LOCK_SHARED || held == writer_level_));
  const int before = Highest();
  if (held > SQLITE_LOCK_SHARED) writer_level_ = SQLITE_LOCK_NONE;
  if (wanted == SQLITE_LOCK_NONE) --readers_;
  held = wanted;
  if (IsMirrored() && Highest() < before) KeepOnly(Highest());
}

bool FileLocks::IsReserved() {
  const MutexLock lock(mutex_);
  return writer_level_ != SQLITE_LOCK_NONE ||
         (IsMirrored() && file_->LockOfOthers(kReservedByte, 1) != LockKind::kNone);
}

int FileLocks::highest() {
  const MutexLock lock(mutex_);
  return Highest();
}

int FileLocks::LevelOf(const int& held) {
  const MutexLock lock(mutex_);
  return held;
}

bool FileLocks::Exclude() {
  const MutexLock lock(mutex_);
  if (!IsMirrored()) return true;
  excludes_ = file_->IsWritable() ? file_->TryLock(LockKind::kExclusive, kPendingByte, kLockBytes)
                                  : TakeShared();
  return excludes_;
}

void FileLocks::Admit() {
  const MutexLock lock(mutex_);
  if (std::exchange(excludes_, false)) KeepOnly(Highest());
}

int FileLocks::Highest() const {
  return std::max(writer_level_, readers_ > 0 ? SQLITE_LOCK_SHARED : SQLITE_LOCK_NONE);
}

// By way of the pending byte, so that a writer who waits for the readers to leave gets no new ones.
bool FileLocks::TakeShared() {
  if (!IsMirrored() || readers_ > 0) return true;
  if (!file_->TryLock(LockKind::kShared, kPendingByte, 1)) return false;
  const bool taken = file_->TryLock(LockKind::kShared, kFirstSharedByte, kSharedBytes);
  file_->Unlock(kPendingByte, 1);
  return taken;
}

bool FileLocks::TakeForWriting(int level) {
  if (!IsMirrored()) return true;
  if (level == SQLITE_LOCK_EXCLUSIVE) {
    return file_->TryLock(LockKind::kExclusive, kFirstSharedByte, kSharedBytes);
  }
  return file_->TryLock(LockKind::kExclusive,
                        level == SQLITE_LOCK_RESERVED ? kReservedByte : kPendingByte, 1);
}

void FileLocks::KeepOnly(int level) {
  if (level == SQLITE_LOCK_NONE) return file_->Unlock(kPendingByte, kLockBytes);
  if (level == SQLITE_LOCK_EXCLUSIVE) return;
  std::ignore = file_->TryLock(LockKind::kShared, kFirstSharedByte, kSharedBytes);
  if (level < SQLITE_LOCK_PENDING) {
    file_->Unlock(kPendingByte, level == SQLITE_LOCK_RESERVED ? 1 : 2);
  }
}

}  // namespace flashbuf::sqlite
