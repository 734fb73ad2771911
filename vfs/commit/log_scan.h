// Reads a log that a crash left behind. Nothing here writes.
#pragma once

#include <deque>
#include <functional>

#include "vfs/commit/log_format.h"
#include "vfs/commit/strict_file.h"

namespace flashbuf {

struct LogSegment {
  std::uint32_t slot = 0;
  std::uint64_t before = 0;  // The checksum that its first block continues.
};

// Where a log's chain of blocks runs and ends.
struct LogChain {
  std::deque<LogSegment> segments;  // From the tail on.
  BlockNumber end = 0;
  std::uint64_t last_checksum = 0;
  BlockNumber durable = 0;  // Some block says that those before this one are.
};

// The newer of the two superblocks, if either is whole and belongs to the log called `log_id`, or
// with no `log_id` to any.
[[nodiscard]] std::optional<Superblock> ReadSuperblock(const StrictFile& log,
                                                       std::uint32_t block_size,
                                                       std::optional<std::uint32_t> log_id);

// Follows the checksums from the tail.
[[nodiscard]] LogChain FollowChain(const StrictFile& log, const Superblock& superblock);
// Throws kDamaged if the chain breaks at a block that a later one knew to be durable.
void RequireWholeChain(const LogChain& chain);

// Calls `visit` with each whole record of `chain`, in order, and the segment in which it starts.
void ScanLog(const StrictFile& log, const Superblock& superblock, const LogChain& chain,
             const std::function<void(ByteView, SegmentNumber)>& visit);

}  // namespace flashbuf
