#pragma once

#include <flashbuf/error.h>

#include "vfs/sqlite/file_map.h"
#include "vfs/sqlite/index_view.h"

namespace flashbuf::sqlite {

// What one connection holds of its database. Its own thread uses it within a Sharing::Call, and
// whoever changes the database's state while no call is under way.
struct Member {
  enum class Standing : std::uint8_t {
    kCurrent,
    kStraggling,  // Its transaction began on the virtual WAL, before a hand-over.
    kSpoiled,     // A take-over that failed has taken its snapshot away.
  };

  int lock_level = SQLITE_LOCK_NONE;
  bool has_wal = false;
  FileMap map;  // Only within a Call does it go in or out of use.
  IndexView view;
  Slots slots;  // In the index that `view` shows.
  Standing standing = Standing::kCurrent;
  std::uint64_t wal_end = 0;  // Of the last page that it wrote to the WAL.
  bool awaits_sync = false;   // It has made, or may see, a commit that is not yet durable.
  std::atomic<bool> wipes_deleted = false;  // It has set secure_delete.

  // With locking_mode=EXCLUSIVE, or while it closes. SQLite then takes no slots.
  [[nodiscard]] bool OwnsWal() const { return has_wal && lock_level == SQLITE_LOCK_EXCLUSIVE; }
  [[nodiscard]] bool IsUsingWal() const { return slots.any() || OwnsWal(); }
};

// One way of serving SQLite's calls on a database file and its WAL. Failures are exceptions.
class Protocol {
 public:
  virtual ~Protocol() = default;

  // Reads return the bytes read, which are fewer than asked only at the end of the file.
  [[nodiscard]] virtual std::size_t Read(Member& member, std::uint64_t offset, ByteSpan out) = 0;
  virtual void Write(Member& member, std::uint64_t offset, ByteView bytes) = 0;
  virtual void Truncate(Member& member, std::uint64_t size) = 0;
  virtual void Sync(Member& member) = 0;
  [[nodiscard]] virtual std::uint64_t Size(Member& member) = 0;

  [[nodiscard]] virtual std::size_t ReadWal(Member&, std::uint64_t /*offset*/, ByteSpan /*out*/) {
    NoWal();
  }
  virtual void WriteWal(Member&, std::uint64_t /*offset*/, ByteView /*bytes*/) { NoWal(); }
  virtual void TruncateWal(Member&, std::uint64_t /*size*/) { NoWal(); }
  virtual void SyncWal(Member&) { NoWal(); }
  [[nodiscard]] virtual std::uint64_t WalSize() { NoWal(); }
  [[nodiscard]] virtual std::shared_ptr<WalIndex> Index() { NoWal(); }

  // The calls from which transactions are worked out. A lock that has just been taken is given back
  // unless the answer is SQLITE_OK.
  virtual void Control(Member&, int /*operation*/, void* /*argument*/) {}
  [[nodiscard]] virtual int AfterLock(Member&) { return SQLITE_OK; }
  virtual void BeforeUnlock(Member&) noexcept {}
  [[nodiscard]] virtual int AfterSlotLock(Member&, SlotRange, bool /*exclusive*/) {
    return SQLITE_OK;
  }
  virtual void AfterRefusal(SlotRange) {}
  virtual void BeforeSlotUnlock(Member&, SlotRange) noexcept {}
  virtual void Barrier(Member&) {}

 private:
  [[noreturn]] static void NoWal() { throw Error(ErrorKind::kIo, "the database has no WAL open"); }
};

}  // namespace flashbuf::sqlite
