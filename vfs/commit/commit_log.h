#pragma once

#include <set>

#include "base/host_file.h"
#include "vfs/commit/log_scan.h"

namespace flashbuf {

// Appends records to a log file, and reuses the space of segments that are no longer needed.
// Records share a block until Sync, which closes it: a durable block is never written again, so a
// torn write cannot harm it. Not thread-safe.
class CommitLog {
 public:
  // Starts an empty, durable log in `file`, which is new. `start` gives all of its superblock but
  // the salt and the size of a segment, which follows from `bound`.
  CommitLog(StrictFile file, Superblock start, std::uint64_t bound);
  // Continues a scanned log. Whatever may not have reached the disk is written again first.
  CommitLog(StrictFile file, const Superblock& superblock, LogChain chain, std::uint64_t bound);

  [[nodiscard]] const Superblock& superblock() const { return superblock_; }
  [[nodiscard]] SegmentNumber tail() const { return superblock_.tail; }
  // The segment in which the next record will start.
  [[nodiscard]] SegmentNumber head() const;
  // From the start of the tail to the end of the last record.
  [[nodiscard]] std::uint64_t live_bytes() const;
  [[nodiscard]] std::uint64_t file_size() const { return superblock_.SlotOffset(slots_); }
  // Whether new space is filled with zeros. Where a block's first sync also commits the file
  // system's journal, that costs less as long as each sync covers few blocks.
  [[nodiscard]] bool ZerosPay() const;
  [[nodiscard]] bool synced() const { return synced_; }
  [[nodiscard]] BlockNumber NextBlock() const;
  // The blocks before this one are durable.
  [[nodiscard]] BlockNumber durable_end() const { return durable_; }
  // Space that Reserve keeps beyond what it is asked for.
  [[nodiscard]] std::uint64_t headroom_bytes() const {
    return (HeadroomBlocks() - 1) * superblock_.block_size;
  }
  // Throws if the log may no longer be written.
  void RequireSound() const { file_.RequireSound(); }
  void Condemn(const Error& cause) { file_.Condemn(cause); }

  // The largest other record that would cost no further block, beside one of `size` bytes.
  [[nodiscard]] std::size_t SpareBeside(std::size_t size) const;
  // Sets aside space for a record of `size` bytes, its spare and the headroom, or throws kFull.
  void Reserve(std::size_t size);
  // Does no I/O if the space was reserved. Returns the segment in which the record starts.
  SegmentNumber Append(ByteView record);
  // Hands appended records to the file, where they survive a kill. After a failure they still wait.
  void Flush();
  void ExpectSync() { file_->ExpectSync(); }
  void Sync();
  // A step towards making the blocks before `end` durable, which leaves the waiting to the caller,
  // so that others can append meanwhile. It must run what it gets, and ask again until that is
  // null.
  [[nodiscard]] std::function<void()> NextSyncStep(BlockNumber end);

  // Forgets the segments before `tail`. Requires: synced(), and `summary` is as of the last record.
  // A tail past the head empties the log.
  void MoveTail(SegmentNumber tail, const FileSummary& summary, Mark home_mark);

  // The largest record that needs no more space than the file has.
  [[nodiscard]] std::uint64_t RoomInFile() const;
  // Makes `record` durable while `action` runs, and then lets the next record take its place. It
  // may or may not be read back after a crash. Requires: synced().
  void Lend(ByteView record, const std::function<void()>& action);

  // Gives the file's space back. Requires: the log is empty.
  void Shrink();

 private:
  [[nodiscard]] std::size_t IndexOfSegment(BlockNumber block) const;
  [[nodiscard]] std::size_t RoomInLastBlock() const;
  [[nodiscard]] std::size_t BlockCapacity() const;
  [[nodiscard]] std::size_t NewBlocksFor(std::size_t size) const;
  [[nodiscard]] std::uint64_t HeadroomBlocks() const;
  void CloseLastBlock();
  void EndRunningSync();
  void NoteDurable(BlockNumber end);
  void SettleDoubts();
  void CoverBlocks(BlockNumber end);
  void Grow(std::uint64_t least_slots);
  void WriteSuperblock(const Superblock& superblock);

  StrictFile file_;
  const std::uint64_t bound_;
  const bool first_writes_are_dear_ =
      file_.is_on_host() && SyncCostOf(*file_->host_file()) == SyncCost::kDearForNewSpace;
  double blocks_in_a_sync_ = 1;  // A moving average.
  Superblock superblock_;
  std::uint32_t writer_;
  std::deque<LogSegment> segments_;  // From the tail to the last one reserved.
  std::uint32_t slots_ = 0;
  std::set<std::uint32_t> free_slots_;

  // What the disk may lack, or hold, against what the file shows.
  enum class Doubt : std::uint8_t {
    kNone,
    kInherited,       // An earlier process may have seen a sync fail.
    kNextSuperblock,  // Writing it failed, so recovery may start from either tail.
  };
  Doubt doubt_ = Doubt::kNone;

  // Blocks still to be written, the last perhaps again; each as full as it is.
  std::deque<Bytes> open_;
  BlockNumber first_open_ = 0;
  std::uint64_t before_open_ = 0;   // The checksum that the first open block continues.
  std::uint64_t last_written_ = 0;  // The checksum of the last block handed to the file.
  BlockNumber durable_ = 0;         // Blocks before this one are.
  BlockNumber syncing_ = 0;         // And before this one, if the running sync succeeds.
  bool flushed_ = true;
  bool synced_ = true;
};

}  // namespace flashbuf
