#pragma once

#include "vfs/sqlite/stock_files.h"
#include "vfs/sqlite/wal_commits.h"

namespace flashbuf::sqlite {

// Serves the stragglers of a hand-over: connections in WAL mode whose transactions began on the
// virtual WAL. SQLite has that WAL's header in hand, so they cannot move to the real one until they
// end; and they may go on to write, even several times, if a statement stays open.
//
// They read the virtual WAL, which no longer changes, over a database file that must not either.
// For that this holds the real read lock that keeps checkpoints out. One that writes takes the real
// write lock too, and its frames go to the real WAL, with that WAL's numbers and checksums, and to
// the real wal-index. So to other processes a straggler is a stock reader or writer like any other.
//
// A connection under locking_mode=EXCLUSIVE never ends a transaction visibly. Its checkpoints are
// made for real, and it moves when its WAL next restarts. Thread-safe.
class LateCommits final : public Protocol {
 public:
  // Requires: the real WAL is empty, and no other process has the database open.
  LateCommits(WalCommits& frozen, StockFiles& stock, bool has_writer);
  LateCommits(const LateCommits&) = delete;
  LateCommits& operator=(const LateCommits&) = delete;
  ~LateCommits() override;

  // Moves the frames of an open transaction out of `file`. If it cannot, that transaction fails.
  void Adopt(LoggedFile& file) noexcept;

  std::size_t Read(Member& member, std::uint64_t offset, ByteSpan out) override {
    return DatabaseFile().Read(member, offset, out);
  }
  void Write(Member& member, std::uint64_t offset, ByteView bytes) override {
    DatabaseFile().Write(member, offset, bytes);
  }
  void Truncate(Member& member, std::uint64_t size) override {
    DatabaseFile().Truncate(member, size);
  }
  void Sync(Member& member) override { DatabaseFile().Sync(member); }
  std::uint64_t Size(Member& member) override { return DatabaseFile().Size(member); }

  std::size_t ReadWal(Member& member, std::uint64_t offset, ByteSpan out) override;
  void WriteWal(Member& member, std::uint64_t offset, ByteView bytes) override;
  void TruncateWal(Member& member, std::uint64_t size) override;
  void SyncWal(Member& member) override;
  std::uint64_t WalSize() override;
  std::shared_ptr<WalIndex> Index() override { return frozen_.Index(); }

  void Control(Member& member, int operation, void* argument) override;
  int AfterLock(Member& member) override;
  int AfterSlotLock(Member& member, SlotRange range, bool exclusive) override;
  void BeforeSlotUnlock(Member& member, SlotRange range) noexcept override;
  void Barrier(Member& member) override;

 private:
  enum class Phase : std::uint8_t {
    kOpen,
    kLost,      // The frames that the hand-over found could not be moved.
    kPrepared,  // The commit frame is in the real WAL.
    kIndexed,   // And in the virtual wal-index.
  };

  [[nodiscard]] Protocol& DatabaseFile();
  void Rejoin(Member& member);
  [[nodiscard]] bool OthersHaveCommitted() FLASHBUF_REQUIRES(mutex_);
  void Restart(std::size_t page_size) FLASHBUF_REQUIRES(mutex_);
  void WritePage(const WalWrites::Meaning& write, ByteView bytes) FLASHBUF_REQUIRES(mutex_);
  void Prepare() FLASHBUF_REQUIRES(mutex_);
  void Publish() FLASHBUF_REQUIRES(mutex_);
  // Keeps the first `kept` frames of the open transaction.
  void Rewind(std::size_t kept) FLASHBUF_REQUIRES(mutex_);

  WalCommits& frozen_;
  StockFiles& stock_;
  const std::shared_ptr<WalIndex> real_index_;
  std::atomic<bool> checkpoints_for_real_ = false;

  Mutex mutex_;
  Slots real_slots_ FLASHBUF_GUARDED_BY(mutex_);
  IndexView real_view_ FLASHBUF_GUARDED_BY(mutex_);
  WalWrites writes_ FLASHBUF_GUARDED_BY(mutex_);
  Phase phase_ FLASHBUF_GUARDED_BY(mutex_) = Phase::kOpen;
  // SQLite's frames are those of the virtual WAL, then one for each of `places_`, which gives its
  // number in the real WAL.
  FrameNumber frozen_frames_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::vector<FrameNumber> places_ FLASHBUF_GUARDED_BY(mutex_);
  std::vector<Frame> real_frames_ FLASHBUF_GUARDED_BY(mutex_);
  std::size_t committed_places_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::size_t committed_frames_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  // As of the last commit, and of the one that is prepared.
  std::optional<WalSigner> signer_ FLASHBUF_GUARDED_BY(mutex_);
  std::optional<WalSigner> next_signer_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
