#include "vfs/sqlite/wal_index.h"

#include <fcntl.h>
#include <flashbuf/error.h>

#include "base/invariant.h"
#include "vfs/sqlite/descriptors.h"

namespace flashbuf::sqlite {
namespace {

constexpr std::uint64_t kFirstSlotByte = 120;
// Every process that uses the file holds a shared lock here.
constexpr std::uint64_t kPresenceByte = kFirstSlotByte + SQLITE_SHM_NLOCK;

std::shared_ptr<const HostFile> OpenShm(const HostFile& database, bool only_read) {
  const std::string path = database.path().native() + "-shm";
  try {
    if (!only_read) {
      auto file = OpenLockable(path, O_RDWR | O_CREAT | O_NOFOLLOW, PermissionsOf(database));
      if (file->Size() == 0) ShareOwnership(*file, database);
      return file;
    }
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kReadOnly || !IdentityOf(path)) throw;
  }
  return OpenLockable(path, O_RDONLY | O_NOFOLLOW);
}

}  // namespace

WalIndex::WalIndex()
    : file_(std::make_shared<HostFile>(HostFile::InMemory("flashbuf wal-index"))),
      is_shared_(false),
      writable_(true),
      joined_(true) {}

WalIndex::WalIndex(const HostFile& database, bool only_read)
    : file_(OpenShm(database, only_read)),
      is_shared_(true),
      writable_(file_->IsWritable()),
      joined_(false) {}

int WalIndex::Join() {
  const MutexLock lock(mutex_);
  if (joined_) return SQLITE_OK;
  const LockKind others = file_->LockOfOthers(kPresenceByte, 1);
  if (others == LockKind::kExclusive) return SQLITE_BUSY;
  if (others == LockKind::kNone) {
    if (!writable_) return SQLITE_READONLY_CANTINIT;
    if (!file_->TryLock(LockKind::kExclusive, kPresenceByte, 1)) return SQLITE_BUSY;
    try {
      file_->Truncate(0);
    } catch (const Error&) {
      file_->Unlock(kPresenceByte, 1);
      throw;
    }
  }
  joined_ = file_->TryLock(LockKind::kShared, kPresenceByte, 1);
  return joined_ ? SQLITE_OK : SQLITE_BUSY;
}

// With the space set aside, as a store to a mapped hole on a full disk is a SIGBUS.
bool WalIndex::Covers(std::uint64_t size, bool extend) {
  if (!extend || !writable_) return file_->Size() >= size;
  file_->Allocate(size);
  return true;
}

bool WalIndex::Lock(Slots& held, SlotRange range, bool exclusive) {
  const MutexLock lock(mutex_);
  auto& mine = exclusive ? held.exclusive : held.shared;
  bool is_first = false;
  for (int slot = range.first; range.Has(slot); ++slot) {
    const bool taken = exclusive ? holders_.at(slot) != 0 : holders_.at(slot) == kHeldExclusively;
    if (taken && !mine[slot]) return false;
    is_first = is_first || holders_[slot] == 0;
  }
  if (is_shared_ && is_first &&
      !file_->TryLock(exclusive ? LockKind::kExclusive : LockKind::kShared,
                      kFirstSlotByte + range.first, range.count)) {
    return false;
  }
  for (int slot = range.first; range.Has(slot); ++slot) {
    if (!mine[slot]) holders_[slot] = exclusive ? kHeldExclusively : holders_[slot] + 1;
    mine[slot] = true;
  }
  return true;
}

void WalIndex::Unlock(Slots& held, SlotRange range) {
  const MutexLock lock(mutex_);
  for (int slot = range.first; range.Has(slot); ++slot) {
    if (!held.exclusive.test(slot) && !held.shared.test(slot)) continue;
    FLASHBUF_INVARIANT(held.exclusive[slot] ? holders_[slot] == kHeldExclusively
                                            : holders_[slot] > 0);
    holders_[slot] = held.exclusive[slot] ? 0 : holders_[slot] - 1;
    held.exclusive[slot] = held.shared[slot] = false;
    if (is_shared_ && holders_[slot] == 0) file_->Unlock(kFirstSlotByte + slot, 1);
  }
}

bool WalIndex::HasOutsideReader() const {
  return is_shared_ && file_->LockOfOthers(kFirstSlotByte + kFirstReadSlot,
                                           SQLITE_SHM_NLOCK - kFirstReadSlot) != LockKind::kNone;
}

}  // namespace flashbuf::sqlite
