#pragma once

#include <flashbuf/pool_stats.h>
#include <flashbuf/settings.h>

#include <chrono>
#include <memory>
#include <string>

#include "base/mutex.h"
#include "vfs/commit/log_keeper.h"

namespace flashbuf {

struct LogStats {
  std::uint64_t commits = 0;
  std::uint64_t commit_bytes = 0;  // The size of their records.
  std::uint64_t live_bytes = 0;
  std::uint64_t bound = 0;
  std::uint64_t dirty_pages = 0;
  std::uint64_t parked_pages = 0;
  std::uint64_t parked_bytes = 0;
};

enum class SyncFollows : bool { kNo, kYes };

// A file that changes by atomic transactions, one at a time. Each is made durable by one small
// record in the LogKeeper's log, while its pages stay dirty in a pool.
//
//   kIdle --Write--> kStaging --Prepare--> kPrepared --Publish--> kIdle
//                       |                      |
//                       +--------Abort---------+----------------> kIdle
//
// Thread-safe, except that the caller keeps the three calls on the committed file apart from
// Publish. Those never wait for `mutex_`, which is held across syncs. Locks are taken in this
// order: `mutex_`, the pool's, DirtyPages', the volume's.
class LoggedFile {
 public:
  using Clock = std::chrono::steady_clock;

  // Reads a log that a crash left, and writes nothing. Throws kDamaged if it is needed and is
  // missing, foreign, stale or damaged.
  LoggedFile(Volume& volume, std::string name, const Settings& settings, Notify notify = nullptr);

  // The committed file. Reads are short only at its end.
  [[nodiscard]] std::uint64_t Size() const { return file_.size; }
  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  // As Read, for bookkeeping that the policy should not take for a use of the pages.
  [[nodiscard]] std::size_t Peek(std::uint64_t offset, ByteSpan out);

  // The file as the transaction has made it.
  [[nodiscard]] std::uint64_t StagedSize();
  [[nodiscard]] std::size_t ReadStaged(std::uint64_t offset, ByteSpan out);
  void Write(std::uint64_t offset, ByteView bytes);
  void Truncate(std::uint64_t size);
  // The transaction's pages are to go home soon after it, as a salvage could not do without them.
  void Expedite();

  // Logs the transaction, which from now on survives a kill. With a `super_journal`, it does so
  // only once the host has no file of that name. After a failure, Abort.
  void Prepare(SyncFollows sync, const std::string& super_journal = {});
  // Makes all that is logged survive a power cut.
  void Sync();
  // The same, unless `sync_interval` puts it off for a later call or for Attend.
  void SyncInTime();
  // Has the device begin on what is logged, as a sync will follow.
  void ExpectSync();
  // In place of a sync before Publish. AwaitSync must come before anyone is told of the commit.
  void PostponeSync();
  [[nodiscard]] bool has_postponed_sync() const { return postponed_end_ != 0; }
  // Returns once the postponed commits are durable. Threads that wait together share a sync, and
  // others may commit meanwhile. After a failure those commits stand, and the next call tries
  // again.
  void AwaitSync();
  // Does no I/O, and so cannot fail for a reason that the user would need to hear.
  void Publish() noexcept;
  // Always ends the transaction. Throws if it was prepared and its revocation is not yet durable,
  // which a later Sync sees to.
  void Abort();
  // The writing that follows a commit. A failure here loses nothing, and the next commit reports
  // it.
  void Tidy() noexcept;

  // Does what falls due with no commit, and returns when to call it again.
  [[nodiscard]] Clock::time_point Attend() noexcept;

  // Starts the log now, and not with the first commit.
  void StartLog();
  // Writes every committed change home and empties the log. Throws kBusy while IsPrepared.
  void Checkpoint();
  // The same, and leaves an ordinary file with no log. An open transaction goes on.
  void Release();
  // From now on the log is started only by Prepare, so that the file is plain between commits.
  void StayPlain();

  // Gives back the memory of the frames.
  void EmptyPool() { pages_.EmptyPool(); }

  [[nodiscard]] bool IsPrepared() const { return state_ == State::kPrepared; }
  [[nodiscard]] bool has_log();
  // Whether the log has been renamed or deleted. False while a writer is busy.
  [[nodiscard]] bool LogHasMoved();
  [[nodiscard]] Pool& pool() { return pages_.pool; }
  [[nodiscard]] PoolStats pool_stats();
  [[nodiscard]] LogStats log_stats();

 private:
  enum class State : std::uint8_t {
    kIdle,
    kStaging,
    kPrepared,
    kLost,    // Release had nowhere to keep the transaction, which can only abort.
    kBroken,  // Memory ran out half way through a publication. Only reopening helps.
  };
  // What there is of a transaction: `staged` from kStaging on, the rest once it is prepared.
  struct Pending {
    std::unique_ptr<Transaction> staged;
    bool expedited = false;
    std::optional<Record> record;  // Unset if the transaction changed nothing.
    SegmentNumber segment = 0;
  };

  [[nodiscard]] bool IsTimeToSync() const FLASHBUF_REQUIRES(mutex_);
  void NoteSync() FLASHBUF_REQUIRES(mutex_);
  void SendWaitingDepartures() noexcept;
  void RequireUnbroken() const;
  void RequireSettled() const;
  [[nodiscard]] Transaction& Begin() FLASHBUF_REQUIRES(mutex_);
  [[nodiscard]] Bytes EncodeCommit(Record& record, SyncFollows sync) FLASHBUF_REQUIRES(mutex_);
  // Whether `error` was for want of room, and the log has now given some back.
  [[nodiscard]] bool MadeRoomAfter(const Error& error) FLASHBUF_REQUIRES(mutex_);
  void End(State next) FLASHBUF_REQUIRES(mutex_);
  [[nodiscard]] Staging staging() const {
    return state_ == State::kStaging ? Staging::kYes : Staging::kNo;
  }

  const std::string name_;
  const std::uint32_t block_size_;
  const std::optional<std::chrono::milliseconds> sync_interval_;
  CommittedPages pages_;
  FileSummary file_;
  std::atomic<State> state_ = State::kIdle;  // Changes only under `mutex_`.
  // Likewise. Where the last postponed commit ends in the log, until it is known to be durable.
  std::atomic<BlockNumber> postponed_end_ = 0;

  Mutex mutex_;  // Makes its holder the writer of `pages_`.
  LogKeeper log_ FLASHBUF_GUARDED_BY(mutex_);
  Pending pending_ FLASHBUF_GUARDED_BY(mutex_);
  std::vector<PageId> expedited_ FLASHBUF_GUARDED_BY(mutex_);
  Clock::time_point next_sync_ FLASHBUF_GUARDED_BY(mutex_);  // The earliest.
  bool owes_sync_ FLASHBUF_GUARDED_BY(mutex_) = false;
  bool stays_plain_ FLASHBUF_GUARDED_BY(mutex_) = false;
  std::uint64_t commits_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::uint64_t commit_bytes_ FLASHBUF_GUARDED_BY(mutex_) = 0;
};

}  // namespace flashbuf
