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

WalIndex::WalIndex() : memory_(std::make_unique<IndexMemory>()), writable_(true), joined_(true) {}

WalIndex::WalIndex(const HostFile& database, bool only_read)
    : shm_(OpenShm(database, only_read)), writable_(shm_->IsWritable()), joined_(false) {}

std::uint64_t WalIndex::PlaceOf(std::uint64_t offset) const {
  const MutexLock lock(mutex_);
  return memory_ ? memory_->PlaceOf(offset) : offset;
}

std::uint64_t WalIndex::Size() const {
  const MutexLock lock(mutex_);
  return memory_ ? memory_->size() : shm_->Size();
}

int WalIndex::Join() {
  const MutexLock lock(mutex_);
  if (joined_) return SQLITE_OK;
  const LockKind others = shm_->LockOfOthers(kPresenceByte, 1);
  if (others == LockKind::kExclusive) return SQLITE_BUSY;
  if (others == LockKind::kNone) {
    if (!writable_) return SQLITE_READONLY_CANTINIT;
    if (!shm_->TryLock(LockKind::kExclusive, kPresenceByte, 1)) return SQLITE_BUSY;
    try {
      shm_->Truncate(0);
    } catch (const Error&) {
      shm_->Unlock(kPresenceByte, 1);
      throw;
    }
  }
  joined_ = shm_->TryLock(LockKind::kShared, kPresenceByte, 1);
  return joined_ ? SQLITE_OK : SQLITE_BUSY;
}

// With the space set aside, as a store to a mapped hole on a full disk is a SIGBUS.
bool WalIndex::Covers(std::uint64_t size, bool extend) {
  if (memory_) {
    const MutexLock lock(mutex_);
    if (extend) memory_->GrowTo(size);
    return memory_->size() >= size;
  }
  if (!extend || !writable_) return shm_->Size() >= size;
  shm_->Allocate(size);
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
  if (shm_ && is_first &&
      !shm_->TryLock(exclusive ? LockKind::kExclusive : LockKind::kShared,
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
    if (shm_ && holders_[slot] == 0) shm_->Unlock(kFirstSlotByte + slot, 1);
  }
}

bool WalIndex::HasOutsideReader() const {
  return shm_ && shm_->LockOfOthers(kFirstSlotByte + kFirstReadSlot,
                                    SQLITE_SHM_NLOCK - kFirstReadSlot) != LockKind::kNone;
}

}  // namespace flashbuf::sqlite
