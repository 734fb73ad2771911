// The part of Chip that finds its state in an image and keeps it there. docs/formats/image.md gives
// the order of writes and syncs, and the reasons.
#include <algorithm>
#include <utility>

#include "base/checksum.h"
#include "base/fail.h"
#include "nandsim/chip/chip.h"

namespace flashbuf::nand {
namespace {

// More programs than any chip has pages, and so more than can be made between two syncs.
constexpr Sequence kCrashGap = Sequence{1} << 32;

}  // namespace

void Chip::Mount(const Image::Visitor<SpareRecord>& found) {
  sequence_ = state_.durable;
  state_.lost_power = image_->lost_power();
  LoadBlockRecords();
  const Sequence last_intact = image_->host_restarted() ? LastIntactProgram() : UINT64_MAX;
  for (BlockId id = 0; id < geometry_.blocks; ++id) ScanBlock(id, last_intact, found);
  // Spare areas may lie unseen in a block whose first record was lost. They must count as leftovers
  // when that block is next used.
  if (image_->host_restarted()) sequence_ += kCrashGap;
  blocks_saved_at_ = sequence_;
}

void Chip::LoadBlockRecords() {
  std::uint32_t used = 0;
  image_->ForEach<BlockRecord>(0, geometry_.blocks, [&](BlockId id, const BlockRecord& record) {
    Block& block = blocks_[id];
    if (block.record.bad) image_->FailDamaged(fmt::format("bad block {} has been used", id));
    block.record = record;
    block.in_image = true;
    ++used;
    sequence_ = std::max(sequence_, record.erased_at);
    ForgetWear(0);
    // A kill may have come between the last erase and the retirement.
    block.record.bad = record.bad || record.erases >= erase_limit_;
    ++(block.record.bad ? bad_blocks_ : good_blocks_by_erases_[record.erases]);
  });
  if (used < state_.used_blocks && !image_->host_restarted()) {
    image_->FailDamaged("the records of some blocks are missing");
  }
  state_.used_blocks = used;
}

// After a crash of the host, the programs since the last sync count up to the first that is missing
// or incomplete. The FTL thus sees a state that the chip really passed through.
Sequence Chip::LastIntactProgram() const {
  Sequence intact = state_.durable;
  for (BlockId id = 0; id < geometry_.blocks; ++id) {
    // Every erase follows a sync.
    if (block(id).erases > 0) intact = std::max(intact, block(id).erased_at);
  }
  std::vector<std::pair<Sequence, PhysicalPage>> doubtful;
  for (BlockId id = 0; id < geometry_.blocks; ++id) {
    ForEachSpare(id, [&](PhysicalPage page, const SpareRecord& spare) {
      if (spare.sequence > intact) doubtful.emplace_back(spare.sequence, page);
    });
  }
  std::ranges::sort(doubtful);
  Bytes bytes = NewBuffer();
  for (const auto& [sequence, page] : doubtful) {
    if (sequence > intact + 1) break;
    const SpareRecord spare = image_->ReadSpare(page);
    image_->ReadPage(page, bytes);
    if (spare.owner != kNone && spare.checksum != Checksum(bytes, spare.owner)) break;
    intact = sequence;
  }
  return intact;
}

void Chip::ForEachSpare(BlockId id, const Image::Visitor<SpareRecord>& visit) const {
  if (!blocks_[id].in_image) return;
  image_->ForEach<SpareRecord>(geometry_.FirstPageOf(id), geometry_.pages_per_block,
                               [&](PhysicalPage page, const SpareRecord& spare) {
                                 if (spare.sequence > block(id).erased_at) visit(page, spare);
                               });
}

void Chip::ScanBlock(BlockId id, Sequence last_intact, const Image::Visitor<SpareRecord>& found) {
  Block& block = blocks_[id];
  if (!block.in_image) return;
  std::uint16_t programmed = 0;
  std::vector<std::pair<PhysicalPage, SpareRecord>> provisional;
  ForEachSpare(id, [&](PhysicalPage page, const SpareRecord& spare) {
    sequence_ = std::max(sequence_, spare.sequence);
    if (spare.sequence > last_intact) {
      undone_programs_.push_back(page);
      return;
    }
    ++programmed;
    if (spare.sequence > state_.durable) unsynced_programs_.push_back(page);
    block.next_offset = static_cast<std::uint16_t>(page - geometry_.FirstPageOf(id) + 1);
    block.stream = spare.stream;
    block.last_program = std::max(block.last_program, spare.sequence);
    if (spare.owner == kNone) return;
    if (spare.stream == kProvisionalStream) {
      provisional.emplace_back(page, spare);
      return;
    }
    for (const auto& earlier : provisional) found(earlier.first, earlier.second);
    provisional.clear();
    found(page, spare);
  });
  BlockRecord& record = block.record;
  if (programmed == record.programmed) return;
  if (programmed < record.programmed && !image_->host_restarted()) {
    image_->FailDamaged(fmt::format("spare areas of block {} are missing", id));
  }
  // The image's counts are from before a kill.
  record.programs = record.programs + programmed - record.programmed;
  record.programmed = programmed;
  unsaved_blocks_.Insert(id);
}

bool Chip::ProgrammedAfter(PhysicalPage page, Sequence sequence) const {
  const Block& block = blocks_[geometry_.BlockOf(page)];
  if (block.last_program <= sequence) return false;
  return block.record.erased_at >= sequence || image_->ReadSpare(page).sequence > sequence;
}

void Chip::ForgetPowerLoss() {
  StateRecord state = state_;
  state.lost_power = false;
  image_->WriteState(state);
  state_ = state;
}

void Chip::StartWriting() {
  for (const PhysicalPage page : std::exchange(undone_programs_, {})) {
    image_->Clear<SpareRecord>(page);
  }
  // The last process may have seen a sync fail. The host's cache then shows writes that its disk
  // never got, and no later sync would make them.
  if (state_.phase == Phase::kOpen) {
    Bytes bytes = NewBuffer();
    for (const PhysicalPage page : unsynced_programs_) {
      image_->ReadPage(page, bytes);
      image_->WritePage(page, bytes);
      image_->Write(page, image_->ReadSpare(page));
    }
    for (BlockId id = 0; id < geometry_.blocks; ++id) {
      if (blocks_[id].in_image) unsaved_blocks_.Insert(id);
    }
  }
  unsynced_programs_ = {};
  Close(Phase::kOpen);
  image_->Sync();
}

void Chip::Sync() {
  if (!image_ || (state_.durable == sequence_ && unsynced_erase_ == kNone)) return;
  image_->Sync();
  unsynced_erase_ = kNone;
  state_.durable = sequence_;
  image_->WriteState(state_);
}

void Chip::Close(Phase phase) {
  if (!image_) return;
  SaveBlocks();
  image_->Sync();
  state_.durable = sequence_;
  state_.phase = phase;
  image_->WriteState(state_);
}

void Chip::SaveBlock(BlockId id, const BlockRecord& record) {
  image_->Write(id, record);
  unsaved_blocks_.Erase(id);
  if (!std::exchange(blocks_[id].in_image, true)) ++state_.used_blocks;
}

void Chip::SaveBlocks() {
  for (BlockId id = unsaved_blocks_.Next(); id != kNone; id = unsaved_blocks_.Next(id)) {
    SaveBlock(id, block(id));
  }
  blocks_saved_at_ = sequence_;
}

}  // namespace flashbuf::nand
