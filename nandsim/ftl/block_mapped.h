#pragma once

#include <vector>

#include "nandsim/chip/index_lists.h"
#include "nandsim/ftl/block_pool.h"
#include "nandsim/ftl/ftl.h"

namespace flashbuf::nand {

using LogicalBlock = std::uint32_t;

// What the FTLs share that map whole blocks. A logical block has a data block, in which each page
// keeps its offset, and perhaps a log block of its own, which takes pages in order of arrival.
// A subclass decides what becomes of a write that cannot go in place.
class BlockMappedFtl : public Ftl {
 public:
  BlockMappedFtl(const FtlParts& parts, std::uint32_t max_logs);

  void Write(Owner page, PageData data, WriteTag tag) final;
  void Trim(Owner page) final;

 protected:
  static constexpr Stream kDataStream = 0;
  static constexpr Stream kLogStream = 1;
  static constexpr Stream kSharedLogStream = 2;

  struct HostWrite {
    Owner page;
    PageData data;
    Cause cause;
  };

  // Returns false to have the write tried again from the start, in place first.
  [[nodiscard]] virtual bool WriteElsewhere(const HostWrite& write) = 0;
  virtual void MakeRoom() {}
  // The valid pages or the log of a logical block have changed.
  virtual void OnChanged(LogicalBlock /*logical*/) {}

  // Appends to the logical block's own log, or merges in order to make room and returns false.
  [[nodiscard]] bool WriteToOwnLog(const HostWrite& write);
  // Programs the next page of `block`. Returns false if the block went bad.
  [[nodiscard]] bool Append(BlockId block, Stream stream, const HostWrite& write);
  // Leaves the logical block without a log, by a switch, partial or full merge.
  void Merge(LogicalBlock logical);
  // A full merge, which takes in `write` if there is one.
  void Rewrite(LogicalBlock logical, const HostWrite* write = nullptr);
  // Fully merges each logical block that has a valid page in `block`, and erases it.
  void Dissolve(BlockId block);

  [[nodiscard]] LogicalBlock LogicalBlockOf(Owner page) const { return page / block_pages_; }
  [[nodiscard]] BlockId data_of(LogicalBlock logical) const { return data_[logical] - 1; }
  [[nodiscard]] BlockId log_of(LogicalBlock logical) const { return log_[logical] - 1; }
  [[nodiscard]] bool HasRoom(BlockId block) const {
    return chip_.next_offset(block) < block_pages_ && !chip_.block(block).bad;
  }
  // The logical blocks that have a log, least recently written first.
  [[nodiscard]] const IndexLists& logged() const { return logged_; }
  // The shared logs that were on the chip at the start, oldest first.
  [[nodiscard]] const std::vector<BlockId>& shared_logs_found() const { return shared_logs_found_; }
  [[nodiscard]] std::uint64_t RamBytesWith(std::uint64_t logs) const {
    return 4 * (geometry_.BlocksFor(geometry_.host_pages) + logs * block_pages_);
  }

  Chip& chip_;
  PageMap& map_;
  const Geometry geometry_;
  const std::uint32_t block_pages_;
  BlockPool pool_;

 private:
  void Adopt(BlockId block);
  [[nodiscard]] Owner FirstOwnerIn(BlockId block) const;
  [[nodiscard]] bool WriteInPlace(const HostWrite& write);
  [[nodiscard]] bool Program(PhysicalPage at, Stream stream, const HostWrite& write);
  [[nodiscard]] HostWrite CopyOf(Owner page, Cause cause);
  [[nodiscard]] bool CompleteLog(LogicalBlock logical);
  void CopyToFreeBlock(LogicalBlock logical, const HostWrite* write, Cause cause);
  void SetData(LogicalBlock logical, BlockId block);
  void Replace(LogicalBlock logical, BlockId block);
  void EraseStrays();
  void LevelWear();
  [[nodiscard]] Owner EndOf(LogicalBlock logical) const;

  const std::uint32_t max_logs_;
  // Each holds a block's number plus one, so that zero means none.
  LazyArray<BlockId> data_;
  LazyArray<BlockId> log_;
  LazyArray<LogicalBlock> holder_;  // Of each data block.
  IndexLists logged_;
  std::vector<BlockId> shared_logs_found_;
  // Blocks that have no role, and are emptied and erased before the next write, last first.
  std::vector<BlockId> strays_;
  std::uint64_t erases_when_levelled_ = 0;
  Bytes buffer_;
};

}  // namespace flashbuf::nand
