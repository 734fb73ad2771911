#pragma once

#include "vfs/sqlite/protocol.h"
#include "vfs/sqlite/virtual_wal.h"

namespace flashbuf::sqlite {

// Finds the transactions of a database in WAL mode, whose WAL and wal-index are virtual.
//
// SQLITE_FCNTL_COMMIT_PHASETWO comes after the write lock is released, which is too late. So
// VirtualWal prepares at the commit frame; the barrier with which SQLite then updates the wal-index
// tells a commit from a failure; and the transaction is settled just before the lock goes. Under
// locking_mode=EXCLUSIVE there is no such lock, and that control does serve.
//
// While threads compete for the write lock, a commit's sync is put off until that control, so that
// the next writer can get in and share it. No reader sees such a commit before it is durable: each
// waits at its first read past the first page, which a writer too reads before it has its lock.
// Thread-safe.
class WalCommits final : public Protocol {
 public:
  WalCommits(LoggedFile& file, SharedMutex& publishing, bool may_share_syncs)
      : file_(file),
        publishing_(publishing),
        wal_(file, publishing),
        may_share_syncs_(may_share_syncs) {}

  [[nodiscard]] VirtualWal& wal() { return wal_; }
  // For when the first connection opens the WAL and the last closes it, and for a take-over.
  void Restart(std::shared_ptr<WalIndex> index = nullptr);

  std::size_t Read(Member& member, std::uint64_t offset, ByteSpan out) override;
  // Only a checkpoint writes to the database file, and it has nothing to add.
  void Write(Member& member, std::uint64_t offset, ByteView bytes) override;
  void Truncate(Member&, std::uint64_t size) override { wal_.database_size() = size; }
  void Sync(Member&) override {}
  std::uint64_t Size(Member&) override { return wal_.database_size(); }

  std::size_t ReadWal(Member& member, std::uint64_t offset, ByteSpan out) override;
  void WriteWal(Member&, std::uint64_t offset, ByteView bytes) override {
    wal_.Write(offset, bytes);
  }
  void TruncateWal(Member& member, std::uint64_t size) override;
  void SyncWal(Member& member) override;
  std::uint64_t WalSize() override { return wal_.Size(); }
  std::shared_ptr<WalIndex> Index() override;

  void Control(Member& member, int operation, void* argument) override;
  int AfterSlotLock(Member& member, SlotRange range, bool exclusive) override;
  void AfterRefusal(SlotRange range) override;
  void BeforeSlotUnlock(Member& member, SlotRange range) noexcept override;
  void Barrier(Member& member) override;

 private:
  [[nodiscard]] bool WritersCompete();
  void AwaitSync(Member& member);

  LoggedFile& file_;
  SharedMutex& publishing_;
  VirtualWal wal_;
  bool indexed_commit_ = false;  // The write lock's holder's.
  const bool may_share_syncs_;
  std::atomic<std::thread::id> writing_thread_;
  std::atomic<LoggedFile::Clock::time_point> competing_until_{};

  Mutex mutex_;
  std::shared_ptr<WalIndex> index_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
