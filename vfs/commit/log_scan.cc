#include "vfs/commit/log_scan.h"

#include <map>

#include "base/byte_io.h"
#include "base/fail.h"

namespace flashbuf {

// Slots are reused in any order and may hold blocks of abandoned chains, so look at them all.
LogChain FollowChain(const StrictFile& log, const Superblock& superblock) {
  struct Found {
    std::uint32_t slot;
    std::uint64_t checksum;
  };
  std::map<std::pair<BlockNumber, std::uint64_t>, Found> by_number_and_previous;
  BlockNumber durable = 0;
  Bytes block(superblock.block_size);
  const std::uint64_t size = log->Size();
  for (std::uint64_t offset = superblock.SlotOffset(0); offset < size; offset += block.size()) {
    log.ReadPadded(offset, block);
    const std::optional<BlockHeader> header = CheckBlock(block, superblock.salt);
    const auto slot =
        static_cast<std::uint32_t>((offset - superblock.SlotOffset(0)) / superblock.segment_size());
    if (!header || superblock.BlockOffset(slot, header->number) != offset) continue;
    by_number_and_previous[{header->number, header->previous}] = {slot, header->checksum};
    durable = std::max(durable, header->number - header->unsynced);
  }

  LogChain chain{{}, superblock.FirstBlock(superblock.tail), superblock.before_tail, durable};
  for (;; ++chain.end) {
    const auto next = by_number_and_previous.find({chain.end, chain.last_checksum});
    if (next == by_number_and_previous.end()) break;
    if (chain.end % superblock.segment_blocks == 0) {
      chain.segments.push_back({next->second.slot, chain.last_checksum});
    }
    chain.last_checksum = next->second.checksum;
  }
  return chain;
}

void RequireWholeChain(const LogChain& chain) {
  if (chain.end >= chain.durable) return;
  Fail(ErrorKind::kDamaged, "block {} of the log is damaged, and commits follow it", chain.end);
}

std::optional<Superblock> ReadSuperblock(const StrictFile& log, std::uint32_t block_size,
                                         std::optional<std::uint32_t> log_id) {
  std::optional<Superblock> newest;
  Bytes block(block_size);
  for (const std::uint64_t offset : {0U, block_size}) {
    log.ReadPadded(offset, block);
    const std::optional<Superblock> copy = DecodeSuperblock(block);
    if (!copy || copy->log_id() != log_id.value_or(copy->log_id())) continue;
    if (!newest || copy->generation > newest->generation) newest = copy;
  }
  return newest;
}

void ScanLog(const StrictFile& log, const Superblock& superblock, const LogChain& chain,
             const std::function<void(ByteView, SegmentNumber)>& visit) {
  Bytes block(superblock.block_size);
  Bytes record;
  SegmentNumber record_start = 0;
  bool in_record = false;  // False while skipping a record begun before the tail.
  for (BlockNumber number = superblock.FirstBlock(superblock.tail); number < chain.end; ++number) {
    const auto segment = static_cast<SegmentNumber>(number / superblock.segment_blocks);
    const std::uint32_t slot = chain.segments[segment - superblock.tail].slot;
    log.ReadPadded(superblock.BlockOffset(slot, number), block);
    if (!CheckBlock(block, superblock.salt)) {
      Fail(ErrorKind::kDamaged, "block {} of the log is damaged", number);
    }
    for (ByteReader reader(ByteView(block).subspan(BlockHeader::kSize)); !reader.done();) {
      const std::uint64_t header = reader.Varint();
      if (header == 0) break;
      const ByteView fragment = reader.Raw(header >> 2);
      if ((header & kFirstFragment) != 0) {
        record.clear();
        record_start = segment;
        in_record = true;
      }
      if (!in_record) continue;
      ByteWriter(record).Raw(fragment);
      if ((header & kLastFragment) != 0) {
        visit(record, record_start);
        in_record = false;
      }
    }
  }
}

}  // namespace flashbuf
