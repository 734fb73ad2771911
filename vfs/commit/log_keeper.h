// The life of a log, and the order of syncs in it. Each step is durable before the next begins, so
// a kill or a power cut at any call leaves a file that opens.
//
//   Start     the log's first superblock, its name, the seal.
//   Commit    pages that the record refers to (spilled, or new and at home), the record.
//   Go home   the record and the page's guard, then the page. upkeep.h has the rest.
//   Drain     the record that lists the spilled pages, those pages at home, the record that says
//   so.
//             Only then may the spill file be reused or removed.
//   Release   every page at home, the file's first bytes. Then the log is removed.
//
//   kPlain --Start--> kUnsealed --> kSealed --Release--> kPlain
//                         ^            |
//          recovery ------+------------+ a Release that failed
#pragma once

#include "vfs/commit/log_files.h"
#include "vfs/commit/recovery.h"
#include "vfs/commit/transaction.h"
#include "vfs/commit/upkeep.h"

namespace flashbuf {

// Whether a transaction is open, whose pages past the end and whose spill file must be left alone.
enum class Staging : bool { kNo, kYes };

// Keeps the log that makes a file's committed pages durable. Not thread-safe.
class LogKeeper final : public Transaction::Host {
 public:
  // Reads a log that a crash left into `pages` and `file`, and writes nothing. Throws kDamaged if
  // it is needed and is missing, foreign, stale or damaged.
  LogKeeper(Volume& volume, const std::string& name, CommittedPages& pages, FileSummary& file,
            Notify notify);

  [[nodiscard]] bool has_log() const { return state_ != State::kPlain; }
  [[nodiscard]] bool HasMoved() const { return files_.HasMoved(); }
  [[nodiscard]] std::uint64_t live_bytes() const { return open_ ? open_->log.live_bytes() : 0; }

  // The log, started if need be, with nothing owed that must come before a commit's record.
  CommitLog& Ready();
  // Sets space aside for a file of `size` bytes.
  void ReserveHome(std::uint64_t size);
  // Requires: Ready.
  [[nodiscard]] Upkeep& upkeep() { return open_->upkeep; }
  // Requires: Ready.
  void ExpectSync() { open_->log.ExpectSync(); }
  void Sync();
  // Where the records so far end, for NextSyncStep. It holds only for this log.
  [[nodiscard]] BlockNumber end() const { return open_ ? open_->log.NextBlock() : 0; }
  [[nodiscard]] std::function<void()> NextSyncStep(BlockNumber end) {
    return open_ ? open_->log.NextSyncStep(end) : nullptr;
  }

  void OweUpkeep() { debt_ = std::max(debt_, Debt::kUpkeep); }
  // Logs that the last commit did not happen. If that fails, it comes before any other record.
  void Revoke();
  // Does what is owed. None of these may come between a commit's record and its publication.
  void Tidy(Staging staging);
  void SendDepartures();
  void Checkpoint(Staging staging);
  void Release(Staging staging);

  void OpenHome(std::uint64_t size) override;
  [[nodiscard]] std::optional<Mark> SyncHome() override { return open_->seal.SyncHome(); }
  [[nodiscard]] std::unique_ptr<SpillFile> OpenSpill() override;
  [[nodiscard]] Moves AllowedMoves() override;

 private:
  enum class State : std::uint8_t {
    kPlain,     // There is no log.
    kUnsealed,  // There is one, but the disk may not hold the seal that names it.
    kSealed,
  };
  // Each includes those before it.
  enum class Debt : std::uint8_t { kNone, kUpkeep, kRevocation };

  struct OpenLog {
    template <typename... Args>
    explicit OpenLog(CommittedPages& pages, Args&&... args)
        : log(std::forward<Args>(args)...), seal(pages.home, log), upkeep(pages, log, seal) {}

    CommitLog log;
    SealWriter seal;
    Upkeep upkeep;
  };

  void Recover(const std::string& name);
  void Start();
  // What must come before any other record or page.
  void Settle(Staging staging);
  void DrainSpill();
  void TrimHome(Staging staging);
  void ClearLeftovers();
  [[nodiscard]] std::uint64_t RoomForLog();

  Volume& volume_;
  CommittedPages& pages_;
  FileSummary& file_;
  LogFiles files_;
  State state_ = State::kPlain;
  Debt debt_ = Debt::kNone;
  std::unique_ptr<OpenLog> open_;  // Null just in kPlain.
};

}  // namespace flashbuf
