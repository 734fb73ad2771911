#pragma once

#include <functional>
#include <map>
#include <vector>

#include "base/lazy_memory.h"
#include "nandsim/chip/fault_injector.h"
#include "nandsim/chip/geometry.h"
#include "nandsim/chip/image.h"
#include "nandsim/chip/index_set.h"

namespace flashbuf::nand {

// A NAND chip: the rules of programming and erasing, the counters, and the faults. Not thread-safe.
//
// A kill, or a crash of the host, leaves the image as it was between two operations. An operation
// that throws for the host's sake, as on a full disk, has not happened.
class Chip {
 public:
  // Without an image it only counts. With one, call Mount before anything else.
  Chip(const Blueprint& blueprint, Image* image);

  // Shows `found` every page that is programmed and readable.
  void Mount(const Image::Visitor<SpareRecord>& found);
  // Marks the image as open, once everything in it has been found sound.
  void StartWriting();

  // Throws kDamaged rather than give other bytes than those that were programmed for `owner`.
  void Read(PhysicalPage page, Owner owner, ByteSpan out);
  // Reads a page that is to be copied: lasting damage is passed on, not thrown.
  [[nodiscard]] PageData ReadToCopy(PhysicalPage page, Owner owner, ByteSpan buffer);
  // Both read outside the simulation, with no cost and no injected error. On damage the first
  // returns false and the second throws.
  [[nodiscard]] bool Load(PhysicalPage page, Owner owner, ByteSpan out) const;
  void Inspect(PhysicalPage page, Owner owner, ByteSpan out) const;
  // Both return false if the block went bad; its pages can then still be read.
  [[nodiscard]] bool Program(PhysicalPage page, Owner owner, Stream stream, PageData data,
                             Cause cause);
  [[nodiscard]] bool Erase(BlockId block);

  // Makes every operation so far survive a crash of the host.
  void Sync();
  void Close(Phase phase);
  // Whether the image still says that the power was lost.
  [[nodiscard]] bool remembers_power_loss() const { return state_.lost_power; }
  void ForgetPowerLoss();
  // For an FTL that has run out of blocks. Turns the device read-only if bad blocks are to blame.
  [[noreturn]] void FailOutOfBlocks();

  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] bool holds_data() const { return image_ != nullptr; }
  // Room for one page, or empty if the chip only counts.
  [[nodiscard]] Bytes NewBuffer() const { return Bytes(holds_data() ? geometry_.page_size : 0); }
  [[nodiscard]] bool powered() const { return powered_; }
  [[nodiscard]] bool worn_out() const { return state_.worn_out; }
  [[nodiscard]] FaultInjector& faults() { return faults_; }

  [[nodiscard]] Sequence sequence() const { return sequence_; }
  [[nodiscard]] bool ProgrammedAfter(PhysicalPage page, Sequence sequence) const;

  [[nodiscard]] const BlockRecord& block(BlockId id) const { return blocks_[id].record; }
  // The lowest offset in the block that can still be programmed.
  [[nodiscard]] std::uint32_t next_offset(BlockId id) const { return blocks_[id].next_offset; }
  [[nodiscard]] Stream stream(BlockId id) const { return blocks_[id].stream; }
  [[nodiscard]] Sequence last_program(BlockId id) const { return blocks_[id].last_program; }
  [[nodiscard]] std::uint32_t bad_blocks() const { return bad_blocks_; }
  [[nodiscard]] EraseCounts erase_range() const;
  [[nodiscard]] WearSummary wear() const;

  // Over the chip's life. Time and energy are filled in by Priced.
  [[nodiscard]] DeviceCounters& counters() { return state_.counters; }
  [[nodiscard]] const DeviceCounters& counters() const { return state_.counters; }
  [[nodiscard]] DeviceCounters Priced(DeviceCounters counters) const;
  [[nodiscard]] Microseconds TimeOf(std::uint64_t reads, std::uint64_t programs,
                                    std::uint64_t erases) const {
    return reads * (model_.read.time + model_.transfer) +
           programs * (model_.program.time + model_.transfer) + erases * model_.erase.time;
  }

 private:
  struct Block {
    BlockRecord record;
    Sequence last_program;
    std::uint16_t next_offset;
    Stream stream;
    bool in_image;  // A block without a record has never been programmed.
  };

  // chip.cc
  void MarkFactoryBadBlocks(const Blueprint& blueprint);
  void StorePage(PhysicalPage page, SpareRecord spare, ByteView bytes);
  void TearErase(BlockId id);

  [[noreturn]] void FailUnreadable(PhysicalPage page, Owner owner) const;
  [[noreturn]] void CutPower();
  void Retire(BlockId id);
  void ForgetWear(std::uint32_t erases);

  // chip_storage.cc
  void LoadBlockRecords();
  [[nodiscard]] Sequence LastIntactProgram() const;
  void ForEachSpare(BlockId id, const Image::Visitor<SpareRecord>& visit) const;
  void ScanBlock(BlockId id, Sequence last_intact, const Image::Visitor<SpareRecord>& found);
  void SaveBlock(BlockId id, const BlockRecord& record);
  void SaveBlocks();

  ChipModel model_;
  std::uint32_t erase_limit_;
  Geometry geometry_;
  Image* image_;
  StateRecord state_;
  FaultInjector faults_;
  LazyArray<Block> blocks_;
  std::map<std::uint32_t, std::uint32_t> good_blocks_by_erases_;
  std::uint32_t bad_blocks_ = 0;
  Sequence sequence_ = 0;
  bool powered_ = true;

  IndexSet unsaved_blocks_;  // Their counts are ahead of the image's.
  Sequence blocks_saved_at_ = 0;
  BlockId unsynced_erase_ = kNone;
  std::vector<PhysicalPage> undone_programs_;    // Found by Mount, cleared by StartWriting.
  std::vector<PhysicalPage> unsynced_programs_;  // Found by Mount, written again by StartWriting.
};

}  // namespace flashbuf::nand
