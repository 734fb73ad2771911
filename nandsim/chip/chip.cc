#include "nandsim/chip/chip.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/checksum.h"
#include "base/fail.h"

namespace flashbuf::nand {
namespace {

constexpr int kReadAttempts = 8;
// How many programs the per-block counts in the image may lag behind.
constexpr Sequence kSaveInterval = 16384;

}  // namespace

Chip::Chip(const Blueprint& blueprint, Image* image)
    : model_(blueprint.config.chip),
      erase_limit_(blueprint.config.wears_out ? model_.endurance : UINT32_MAX),
      geometry_(blueprint.geometry()),
      image_(image),
      state_(image ? image->state_at_open() : StateRecord{}),
      faults_(blueprint.config.faults, state_.durable),
      blocks_(geometry_.blocks),
      unsaved_blocks_(geometry_.blocks) {
  MarkFactoryBadBlocks(blueprint);
  good_blocks_by_erases_[0] = geometry_.blocks - bad_blocks_;
}

void Chip::MarkFactoryBadBlocks(const Blueprint& blueprint) {
  std::mt19937_64 random(blueprint.factory_seed);
  while (bad_blocks_ < blueprint.factory_bad_blocks) {
    if (!std::exchange(blocks_[static_cast<BlockId>(random() % geometry_.blocks)].record.bad, true))
      ++bad_blocks_;
  }
}

void Chip::Read(PhysicalPage page, Owner owner, ByteSpan out) {
  if (ReadToCopy(page, owner, out).damaged) {
    ClearBytes(out);
    FailUnreadable(page, owner);
  }
}

PageData Chip::ReadToCopy(PhysicalPage page, Owner owner, ByteSpan buffer) {
  const BlockId id = geometry_.BlockOf(page);
  if (image_) unsaved_blocks_.Insert(id);
  for (int attempt = 0; attempt < kReadAttempts; ++attempt) {
    ++blocks_[id].record.reads;
    ++state_.counters.reads;
    // The checksum would catch the flipped bit, so the attempt is simply spent.
    if (faults_.FlipsBit()) continue;
    return {buffer, image_ != nullptr && !Load(page, owner, buffer)};
  }
  Fail(ErrorKind::kDamaged, "flash page {} had bit errors in each of {} reads", page,
       kReadAttempts);
}

void Chip::Inspect(PhysicalPage page, Owner owner, ByteSpan out) const {
  if (image_ && !Load(page, owner, out)) FailUnreadable(page, owner);
}

bool Chip::Load(PhysicalPage page, Owner owner, ByteSpan out) const {
  const SpareRecord spare = image_->ReadSpare(page);
  image_->ReadPage(page, out);
  return !spare.damaged && spare.owner == owner && spare.checksum == Checksum(out, owner);
}

void Chip::FailUnreadable(PhysicalPage page, Owner owner) const {
  image_->FailDamaged(fmt::format("{} {} (flash page {}) fails its checksum",
                                  owner < geometry_.host_pages ? "page" : "the FTL's page", owner,
                                  page));
}

bool Chip::Program(PhysicalPage page, Owner owner, Stream stream, PageData data, Cause cause) {
  const BlockId id = geometry_.BlockOf(page);
  Block& block = blocks_[id];
  const std::uint32_t offset = page - geometry_.FirstPageOf(id);
  if (offset < block.next_offset || block.record.bad) {
    throw std::logic_error("the FTL programmed a page out of order, twice, or in a bad block");
  }
  const bool cut = faults_.CutsPower();
  const bool failed = cut || faults_.FailsProgram();
  if (image_) {
    if (sequence_ - blocks_saved_at_ >= kSaveInterval) SaveBlocks();
    StorePage(page, {sequence_ + 1, 0, failed ? kNone : owner, stream, data.damaged},
              failed ? data.bytes.first(static_cast<std::size_t>(faults_.Below(data.bytes.size())))
                     : data.bytes);
  }
  block.last_program = ++sequence_;
  block.next_offset = static_cast<std::uint16_t>(offset + 1);
  block.stream = stream;
  ++block.record.programmed;
  ++block.record.programs;
  ++state_.counters.programs;
  ++state_.counters.programs_by_cause[static_cast<std::size_t>(cause)];
  if (cut) CutPower();
  if (failed) Retire(id);
  return !failed;
}

void Chip::StorePage(PhysicalPage page, SpareRecord spare, ByteView bytes) {
  const BlockId id = geometry_.BlockOf(page);
  Block& block = blocks_[id];
  // Were the erase lost in a crash, the old spare areas would describe the new bytes.
  if (id == unsynced_erase_) Sync();
  if (!block.in_image) {
    block.record.erased_at = sequence_;
    SaveBlock(id, block.record);
  }
  spare.checksum = Checksum(bytes, spare.owner);
  image_->WritePage(page, bytes);
  image_->Write(page, spare);  // Only now has the program happened.
  unsaved_blocks_.Insert(id);
}

bool Chip::Erase(BlockId id) {
  Block& block = blocks_[id];
  if (block.record.bad) throw std::logic_error("the FTL erased a bad block");
  // Whatever replaced the block's pages must reach the host's disk before their end does.
  Sync();
  const bool cut = faults_.CutsPower();
  const bool failed = cut || faults_.FailsErase();
  BlockRecord erased = block.record;
  ++erased.erases;
  if (!failed) {
    erased.programmed = 0;
    erased.erased_at = sequence_;
  }
  if (image_) {
    SaveBlock(id, erased);
    unsynced_erase_ = id;
  }
  ForgetWear(block.record.erases);
  ++good_blocks_by_erases_[erased.erases];
  block.record = erased;
  ++state_.counters.erases;
  if (cut) {
    if (image_) TearErase(id);
    CutPower();
  }
  if (!failed) block.next_offset = 0;
  if (failed || erased.erases >= erase_limit_) Retire(id);
  return !block.record.bad;
}

// Each page is left as it was or unreadable. The last is always unreadable, so the block cannot
// pass for one that is ready to be programmed.
void Chip::TearErase(BlockId id) {
  const SpareRecord unreadable{.sequence = ++sequence_};
  Block& block = blocks_[id];
  const PhysicalPage last = geometry_.FirstPageOf(id + 1) - 1;
  image_->Write(last, unreadable);
  if (block.next_offset < geometry_.pages_per_block) ++block.record.programmed;
  unsaved_blocks_.Insert(id);
  ForEachSpare(id, [&](PhysicalPage page, const SpareRecord&) {
    if (faults_.Below(2) == 0) image_->Write(page, unreadable);
  });
}

void Chip::CutPower() {
  powered_ = false;
  Fail(ErrorKind::kIo, "the power was cut (power_cut_after)");
}

void Chip::Retire(BlockId id) {
  BlockRecord& record = blocks_[id].record;
  record.bad = true;
  ++bad_blocks_;
  ForgetWear(record.erases);
  if (image_) SaveBlock(id, record);
}

void Chip::ForgetWear(std::uint32_t erases) {
  const auto entry = good_blocks_by_erases_.find(erases);
  if (--entry->second == 0) good_blocks_by_erases_.erase(entry);
}

void Chip::FailOutOfBlocks() {
  if (bad_blocks_ == 0) Fail(ErrorKind::kFull, "the device is full: it has no free block");
  state_.worn_out = true;
  if (image_) image_->WriteState(state_);
  Fail(ErrorKind::kReadOnly,
       "the device is worn out and now read-only: {} of its {} blocks are bad", bad_blocks_,
       geometry_.blocks);
}

EraseCounts Chip::erase_range() const {
  if (good_blocks_by_erases_.empty()) return {};
  const std::uint32_t min = good_blocks_by_erases_.begin()->first;
  return {min, min, good_blocks_by_erases_.rbegin()->first};
}

WearSummary Chip::wear() const {
  const EraseCounts range = erase_range();
  WearSummary summary{range.min, range.max};
  if (good_blocks_by_erases_.empty()) return summary;
  const double good = geometry_.blocks - bad_blocks_;
  double sum = 0;
  for (const auto& [erases, blocks] : good_blocks_by_erases_) sum += 1.0 * erases * blocks;
  summary.mean = sum / good;
  double squares = 0;
  for (const auto& [erases, blocks] : good_blocks_by_erases_) {
    squares += (erases - summary.mean) * (erases - summary.mean) * blocks;
  }
  summary.stddev = std::sqrt(squares / good);
  return summary;
}

DeviceCounters Chip::Priced(DeviceCounters counters) const {
  counters.busy = TimeOf(counters.reads, counters.programs, counters.erases);
  counters.energy_uj = static_cast<double>(counters.reads) * model_.read.energy_uj +
                       static_cast<double>(counters.programs) * model_.program.energy_uj +
                       static_cast<double>(counters.erases) * model_.erase.energy_uj;
  return counters;
}

}  // namespace flashbuf::nand
