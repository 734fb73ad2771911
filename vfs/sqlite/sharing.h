// The states of a database, and the moves between them.
//
//              a take-over: at a commit, once Pacing says so and the lease can be had
//   kStock ------------------------------------------------------------------> kBuffering
//     ^                                                                            |
//     +----------- kFinishing <----------------------------------------------------+
//       its last        a hand-over: a lease break, `idle`, a checkpoint, a rename, exit
//       transaction ends
//
//   kStock      The file is plain, with SQLite's real journal, WAL, wal-index and locks.
//   kBuffering  The file is sealed and has a log. The lease shows that nobody else has it open, and
//               its lock bytes are held in case the kernel lets someone in regardless.
//   kFinishing  As kStock to everyone else. Transactions from before the hand-over end on the
//               Buffer: in WAL mode through LateCommits, and with a rollback journal by sealing the
//               file again just for their commit, under the real EXCLUSIVE lock.
//
// An image, or a file with sharing=exclusive, is *alone*: it is locked from the open to the close,
// needs no lease, and buffers from the start.
//
// A take-over makes the real WAL or journal durably empty before the seal is written. A hand-over
// makes the file durably plain before the locks and then the lease are given up.
//
// Locks are taken in this order: `changing_`, `calls_`, `members_mutex_`, those of a Protocol. Each
// call from SQLite shares `calls_`, and a move holds it alone, so no call sees half of one.
#pragma once

#include "vfs/sqlite/buffer.h"
#include "vfs/sqlite/buffer_figures.h"
#include "vfs/sqlite/file_locks.h"
#include "vfs/sqlite/late_commits.h"
#include "vfs/sqlite/lease.h"
#include "vfs/sqlite/watcher.h"

namespace flashbuf::sqlite {

// Thread-safe. Only Call's own members may be used while a thread has a Call.
class Sharing {
 public:
  class Call;

  // `path` is that of `store` on the host. `owner` calls Attend and AtExit.
  Sharing(const Store& store, const Settings& settings, std::string path, Watched& owner,
          StatusEntry& status);

  // Recovers from a crash, unless another process is in the way.
  void Open();
  // Leaves a plain file, or throws. Requires: no member is left, and `owner` is not watched.
  void Close();
  void Join(Member& member);
  void Leave(Member& member);
  // A program that sets secure_delete wants old bytes gone, which is the opposite of a log.
  void SetWiping(Member& member, bool wipes);

  // For a file that is found sealed. False if another process is in the way.
  [[nodiscard]] bool Recover();
  // Returns once the database is no longer buffering, or throws.
  void HandOver(StockReason reason);
  // Writes every committed change home.
  void Checkpoint();
  // Has `owner` watched, if a thread can be had.
  void Watch() noexcept;
  void Unwatch();

  [[nodiscard]] Clock::time_point Attend() noexcept;
  void AtExit() noexcept;
  [[nodiscard]] bool HasLog();

  [[nodiscard]] bool is_alone() const { return is_alone_; }
  [[nodiscard]] FileLocks& locks() { return locks_; }
  [[nodiscard]] StockFiles& stock() { return stock_; }
  [[nodiscard]] BufferFigures& figures() { return figures_; }

 private:
  enum class State : std::uint8_t { kStock, kBuffering, kFinishing };
  enum class Urgency : std::uint8_t { kNone, kWanted, kFailed };

  void Want(StockReason reason);
  // Makes whatever move is due. `offering` has just ended a transaction at which to take over.
  void Settle(Member* offering) noexcept;
  [[nodiscard]] bool RecoverStopped() FLASHBUF_REQUIRES(changing_, calls_);

  void TryTakeOver(Member& offering) FLASHBUF_REQUIRES(changing_);
  [[nodiscard]] std::optional<StockReason> Obstacle() const;
  [[nodiscard]] std::optional<StockReason> TakeLease() FLASHBUF_REQUIRES(changing_);
  [[nodiscard]] bool IsQuiet(const Member& offering) FLASHBUF_REQUIRES(calls_, members_mutex_);
  [[nodiscard]] std::optional<StockReason> TakeOver(const Member& offering)
      FLASHBUF_REQUIRES(changing_, calls_, members_mutex_);
  // False if its pages turn out to be transformed.
  [[nodiscard]] bool TakeOverWal(const Member& offering)
      FLASHBUF_REQUIRES(changing_, calls_, members_mutex_);
  void StartBuffering(std::unique_ptr<Buffer> buffer) FLASHBUF_REQUIRES(changing_, calls_);

  void Advance() FLASHBUF_REQUIRES(changing_, calls_);
  void TryHandOver() FLASHBUF_REQUIRES(changing_, calls_);
  void MakePlain(StockReason reason) FLASHBUF_REQUIRES(changing_, calls_);
  void TryFinishing() FLASHBUF_REQUIRES(changing_, calls_);
  void Retire() FLASHBUF_REQUIRES(changing_, calls_);

  [[nodiscard]] std::unique_ptr<Buffer> NewBuffer();
  [[nodiscard]] bool IsSealed() const;
  [[nodiscard]] bool HasMovedFromLog();
  [[nodiscard]] std::string JournalPath() const {
    return path_ + std::string(SuffixOf(Companion::kJournal));
  }
  // For these a store that is alone makes its file plain, but goes on buffering.
  [[nodiscard]] static bool IsOnlyARest(StockReason reason) {
    return reason == StockReason::kIdle || reason == StockReason::kExiting;
  }

  const Store& store_;
  const Settings& settings_;
  const std::string path_;
  Watched& owner_;
  const bool is_alone_;
  FileLocks locks_;
  StockFiles stock_;
  Pacing pacing_;
  BufferFigures figures_;
  std::atomic<bool> is_watched_ = false;
  std::atomic<bool> is_taking_over_ = false;
  std::atomic<bool> exiting_ = false;
  std::atomic<int> wipers_ = 0;               // Members that have set secure_delete.
  std::atomic<bool> offers_at_once_ = false;  // Alone, and waiting for SQLite's own recovery.

  // The hand-over that is wanted. `attention_` has the end of each call try to make it.
  std::atomic<Urgency> urgency_ = Urgency::kNone;
  std::atomic<StockReason> reason_ = StockReason::kOtherOpener;
  std::atomic<bool> attention_ = false;

  Mutex changing_;
  std::optional<Lease> lease_ FLASHBUF_GUARDED_BY(changing_);
  Clock::time_point patience_ends_ FLASHBUF_GUARDED_BY(changing_);
  Clock::time_point next_look_ FLASHBUF_GUARDED_BY(changing_);
  Clock::time_point rested_at_ FLASHBUF_GUARDED_BY(changing_);   // When it last became idle.
  std::optional<Error> failure_ FLASHBUF_GUARDED_BY(changing_);  // Of the latest hand-over.

  SharedMutex calls_;
  std::atomic<State> state_ = State::kStock;                    // Changes only under both locks.
  std::unique_ptr<Buffer> buffer_ FLASHBUF_GUARDED_BY(calls_);  // Null just in kStock.
  std::unique_ptr<LateCommits> late_ FLASHBUF_GUARDED_BY(calls_);
  std::uint64_t spells_ FLASHBUF_GUARDED_BY(calls_) = 0;

  Mutex members_mutex_;
  std::vector<Member*> members_ FLASHBUF_GUARDED_BY(members_mutex_);
  std::atomic<int> wal_users_ = 0;  // Changes only under `members_mutex_`.
};

}  // namespace flashbuf::sqlite
