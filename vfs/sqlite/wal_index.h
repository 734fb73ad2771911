#pragma once

#include <array>
#include <bitset>
#include <memory>

#include "base/host_file.h"
#include "base/mutex.h"
#include "vfs/sqlite/api.h"
#include "vfs/sqlite/index_memory.h"

namespace flashbuf::sqlite {

// The wal-index's locks, from "WAL-mode File Format".
inline constexpr int kWriteSlot = 0;
inline constexpr int kCheckpointSlot = 1;
inline constexpr int kRecoverSlot = 2;
inline constexpr int kFirstReadSlot = 3;  // Its holders read only the database file.

struct SlotRange {
  int first = 0;
  int count = 1;

  [[nodiscard]] bool Has(int slot) const { return first <= slot && slot < first + count; }
};

// The slots that one user holds.
struct Slots {
  std::bitset<SQLITE_SHM_NLOCK> shared;
  std::bitset<SQLITE_SHM_NLOCK> exclusive;

  [[nodiscard]] bool any() const { return shared.any() || exclusive.any(); }
  [[nodiscard]] bool reads() const { return (shared >> kFirstReadSlot).any(); }
};

// The bytes of a wal-index, as a file, and its locks. Either it is in RAM and this process's own,
// or it is the -shm file, used as SQLite's own VFS does. Thread-safe, and never waits for a lock.
class WalIndex {
 public:
  WalIndex();
  // The -shm of `database`. With `only_read`, or if it may not be written, it is only read.
  WalIndex(const HostFile& database, bool only_read);

  [[nodiscard]] const HostFile& file() const { return shm_ ? *shm_ : memory_->file(); }
  // Where that file has the byte at `offset`, and the rest of its window. Requires: Covers.
  [[nodiscard]] std::uint64_t PlaceOf(std::uint64_t offset) const;
  [[nodiscard]] std::uint64_t Size() const;
  [[nodiscard]] bool is_writable() const { return writable_; }

  // Joins the processes that use it; the first of them empties it. Returns SQLITE_OK, SQLITE_BUSY
  // while another is emptying it, or SQLITE_READONLY_CANTINIT if it cannot be trusted or emptied.
  [[nodiscard]] int Join();
  // Whether it has `size` bytes, after growing to that if `extend`.
  [[nodiscard]] bool Covers(std::uint64_t size, bool extend);

  [[nodiscard]] bool Lock(Slots& held, SlotRange range, bool exclusive);
  void Unlock(Slots& held, SlotRange range = {0, SQLITE_SHM_NLOCK});
  // Whether another process is in a transaction.
  [[nodiscard]] bool HasOutsideReader() const;

 private:
  static constexpr int kHeldExclusively = -1;

  // One of the two is null.
  const std::shared_ptr<const HostFile> shm_;
  const std::unique_ptr<IndexMemory> memory_;  // Its size is guarded by `mutex_`.
  const bool writable_;

  mutable Mutex mutex_;
  bool joined_ FLASHBUF_GUARDED_BY(mutex_);
  std::array<int, SQLITE_SHM_NLOCK> holders_ FLASHBUF_GUARDED_BY(mutex_){};
};

}  // namespace flashbuf::sqlite
