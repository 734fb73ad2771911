#pragma once

#include "vfs/commit/commit_log.h"
#include "vfs/commit/lap.h"
#include "vfs/commit/seal_writer.h"

namespace flashbuf {

// Moves committed pages home and keeps the log within its bound, a little after each commit.
// It keeps these orders:
//   1. A page goes home only when the log is durable, with the page's guard if it may tear.
//   2. A chain is carried forward only when the home copy that it applies to is durable.
//   3. The tail moves only when the homes and carried chains that replace it are durable.
// Not thread-safe, and never to be called between a commit's record and its publication.
class Upkeep {
 public:
  // Departures may wait for a later commit's sync until there are this many.
  static constexpr std::size_t kMaxWaitingDepartures = 128;

  Upkeep(CommittedPages& pages, CommitLog& log, SealWriter& seal)
      : pages_(pages), log_(log), seal_(seal), lap_(pages, log) {}

  // Logs up to `spare` bytes of guards and carried chains, in space that a sync would waste.
  void FillSpare(std::size_t spare);
  void AfterCommit(const FileSummary& file);
  // Writes the departures that are ready, and makes all of them so if too many wait.
  void SendDepartures();
  // Has the page go home with the next commit or two, if it is not there.
  void SendSoon(PageId page) { Depart(page, Cause::kCheckpoint); }
  // Writes every page home, without syncing there. It works on a full disk.
  void SendAll(const FileSummary& file);
  // Empties the log. Requires: every page is home.
  void ClearLog(const FileSummary& file);

 private:
  // Freeing the log's oldest segments, spread over the commits that fill the next few.
  struct Round {
    SegmentNumber new_tail = 0;
    std::uint64_t began_at = 0;  // Both in live bytes of the log.
    std::uint64_t ends_at = 0;
    std::vector<PageId> to_carry;
    std::vector<PageId> to_copy;  // Busy pages with large deltas, which may be carried whole.
    std::vector<PageId> to_send;
    std::size_t carry_total = 0;
    std::size_t send_total = 0;
  };

  [[nodiscard]] Round BeginRound();
  void KeepPace(Round& round, std::size_t carry_left, std::size_t send_left);
  void EndRound(Round& round, const FileSummary& file);
  void MoveTail(SegmentNumber tail, const FileSummary& file);

  void CopyIntoSpare(Round& round, std::size_t spare);
  // Each adds changes to `record` out of `spare` bytes, and returns the bytes left.
  std::size_t AddGuards(Record& record, std::size_t spare);
  std::size_t AddCarried(Round& round, std::size_t carry_left, Record& record, std::size_t spare);
  template <typename Add>
  void LogBatch(Add add);

  void Depart(PageId page, Cause cause);
  void AddDeparture(PageId page, Cause cause);
  void ForceDepartures();
  void WriteReadyDepartures();
  void WriteGuarded();
  void SendAllWithinLog(const FileSummary& file);
  void SendWithLentGuards();

  CommittedPages& pages_;
  CommitLog& log_;
  SealWriter& seal_;
  Lap lap_;
  std::optional<Round> round_;
  SegmentNumber home_synced_at_ = 0;  // The log's head at the time.
  std::uint32_t commits_at_last_round_ = 0;
};

}  // namespace flashbuf
