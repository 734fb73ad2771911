#include "vfs/commit/commit_log.h"

#include <random>

#include "base/byte_io.h"
#include "base/invariant.h"

namespace flashbuf {
namespace {

// The log dies young, so it gets erase blocks apart from the pages' homes.
constexpr WriteTag kLogTag{Cause::kLog, Lifetime::kShort};
constexpr WriteTag kSuperblockTag{Cause::kMetadata, Lifetime::kShort};

// A small segment lets a log on the host be small. It grows by several, to change its size seldom.
constexpr std::uint64_t kLargestSegmentOnHost = 64 * kKiB;
constexpr std::uint64_t kLargestSegment = 512 * kKiB;
constexpr std::uint64_t kLargestGrowth = 512 * kKiB;
// What ext4 writes to commit its journal: a descriptor, the inode's block and a commit record.
constexpr double kPagesOfAJournalCommit = 3;

std::uint32_t RandomWord() { return std::random_device()(); }

}  // namespace

CommitLog::CommitLog(StrictFile file, Superblock start, std::uint64_t bound)
    : file_(std::move(file)), bound_(bound), writer_(RandomWord()) {
  start.salt = std::uint64_t{RandomWord()} << 32 | RandomWord();
  const std::uint64_t segment =
      std::min(bound / 64, file_.is_on_host() ? kLargestSegmentOnHost : kLargestSegment);
  start.segment_blocks =
      static_cast<std::uint32_t>(std::max<std::uint64_t>(segment / start.block_size, 1));
  file_->Allocate(2 * start.block_size);
  WriteSuperblock(start);
}

CommitLog::CommitLog(StrictFile file, const Superblock& superblock, LogChain chain,
                     std::uint64_t bound)
    : file_(std::move(file)),
      bound_(bound),
      superblock_(superblock),
      writer_(RandomWord()),
      segments_(std::move(chain.segments)),
      doubt_(file_.is_on_host() ? Doubt::kInherited : Doubt::kNone),
      first_open_(chain.end),
      before_open_(chain.last_checksum),
      last_written_(chain.last_checksum),
      durable_(std::max(superblock.FirstBlock(superblock.tail), chain.durable)),
      synced_(false) {
  const std::uint64_t size = std::max(file_->Size(), superblock.SlotOffset(0));
  slots_ =
      static_cast<std::uint32_t>((size - superblock.SlotOffset(0)) / superblock.segment_size());
  for (const LogSegment& segment : segments_) slots_ = std::max(slots_, segment.slot + 1);
  for (std::uint32_t slot = 0; slot < slots_; ++slot) free_slots_.insert(slot);
  for (const LogSegment& segment : segments_) free_slots_.erase(segment.slot);
}

SegmentNumber CommitLog::head() const {
  const BlockNumber block = NextBlock() - (RoomInLastBlock() > 0 ? 1 : 0);
  return static_cast<SegmentNumber>(block / superblock_.segment_blocks);
}

std::uint64_t CommitLog::live_bytes() const {
  return (NextBlock() - superblock_.FirstBlock(tail())) * superblock_.block_size -
         RoomInLastBlock();
}

bool CommitLog::ZerosPay() const {
  const auto waiting = static_cast<double>(NextBlock() - durable_);
  return first_writes_are_dear_ && std::max(blocks_in_a_sync_, waiting) < kPagesOfAJournalCommit;
}

std::size_t CommitLog::SpareBeside(std::size_t size) const {
  const std::size_t spare = RoomInLastBlock() + NewBlocksFor(size) * BlockCapacity() - size;
  return spare - std::min(spare, kMaxFragmentHeader);
}

void CommitLog::Reserve(std::size_t size) {
  CoverBlocks(NextBlock() + NewBlocksFor(size) + HeadroomBlocks());
}

SegmentNumber CommitLog::Append(ByteView record) {
  CoverBlocks(NextBlock() + NewBlocksFor(record.size()));
  const SegmentNumber start = head();
  flushed_ = synced_ = false;
  for (std::uint64_t flags = kFirstFragment; !record.empty(); flags = 0) {
    if (RoomInLastBlock() == 0) {
      open_.emplace_back().reserve(superblock_.block_size);
      open_.back().resize(BlockHeader::kSize);
    }
    const ByteView fragment = record.first(std::min(record.size(), RoomInLastBlock()));
    record = record.subspan(fragment.size());
    ByteWriter writer(open_.back());
    writer.Varint(fragment.size() << 2 | flags | (record.empty() ? kLastFragment : 0));
    writer.Raw(fragment);
  }
  return start;
}

void CommitLog::Flush() {
  if (doubt_ != Doubt::kNone) SettleDoubts();
  if (flushed_) return;
  for (;;) {
    Bytes block(superblock_.block_size);
    CopyBytes(open_.front(), block.data());
    const auto unsynced = static_cast<std::uint32_t>(first_open_ - durable_);
    const std::uint64_t checksum =
        StampBlock({first_open_, before_open_, unsynced, writer_}, superblock_.salt, block);
    LogSegment& segment = segments_[IndexOfSegment(first_open_)];
    if (first_open_ % superblock_.segment_blocks == 0) segment.before = before_open_;
    file_.Write(superblock_.BlockOffset(segment.slot, first_open_), block, kLogTag);
    last_written_ = checksum;
    if (open_.size() == 1) break;
    open_.pop_front();
    ++first_open_;
    before_open_ = checksum;
  }
  flushed_ = true;
}

void CommitLog::Sync() {
  EndRunningSync();
  if (synced_) return;
  Flush();
  file_.Sync();
  CloseLastBlock();
  NoteDurable(first_open_);
}

std::function<void()> CommitLog::NextSyncStep(BlockNumber end) {
  if (durable_ >= end) return nullptr;
  if (const std::shared_future<void> running = file_.running_sync();
      running.valid() && running.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
    return [running] { running.wait(); };
  }
  EndRunningSync();
  if (durable_ >= end) return nullptr;
  Flush();
  const auto task = std::make_shared<std::packaged_task<void()>>();
  std::function<void()> step = [task] { (*task)(); };  // Nothing may fail once the sync is begun.
  *task = file_.BeginSync();
  CloseLastBlock();
  syncing_ = first_open_;
  return step;
}

void CommitLog::CloseLastBlock() {
  first_open_ = NextBlock();
  open_.clear();
  before_open_ = last_written_;
}

void CommitLog::EndRunningSync() {
  if (!file_.running_sync().valid()) return;
  file_.EndSync();
  NoteDurable(syncing_);
}

void CommitLog::NoteDurable(BlockNumber end) {
  blocks_in_a_sync_ += (static_cast<double>(end - durable_) - blocks_in_a_sync_) / 32;
  durable_ = end;
  synced_ = end == NextBlock();
}

void CommitLog::MoveTail(SegmentNumber new_tail, const FileSummary& summary, Mark home_mark) {
  FLASHBUF_INVARIANT(synced_ && new_tail >= tail());
  const std::size_t dead = std::min<std::size_t>(new_tail - tail(), segments_.size());
  const bool started = superblock_.FirstBlock(new_tail) < first_open_;
  Superblock next = superblock_;
  ++next.generation;
  next.tail = new_tail;
  next.before_tail = started ? segments_[new_tail - tail()].before : before_open_;
  next.file = summary;
  next.home_mark = home_mark;
  WriteSuperblock(next);
  if (!started) durable_ = first_open_ = superblock_.FirstBlock(new_tail);
  for (std::size_t i = 0; i < dead; ++i) {
    const std::uint32_t slot = segments_.front().slot;
    segments_.pop_front();
    free_slots_.insert(slot);
    try {
      file_->Discard(superblock_.SlotOffset(slot), superblock_.segment_size());
    } catch (const Error&) {
      // Only a hint to the device, whose failure the next write will report.
    }
  }
}

std::uint64_t CommitLog::RoomInFile() const {
  const BlockNumber end = superblock_.FirstBlock(tail() + slots_);
  return (end - std::min(end, NextBlock())) * BlockCapacity();
}

// Blocks that are left over claim no more to be durable than was before them, and no later block
// continues their checksums.
void CommitLog::Lend(ByteView record, const std::function<void()>& action) {
  FLASHBUF_INVARIANT(synced_);
  const BlockNumber first = first_open_;
  const std::uint64_t before = before_open_;
  Append(record);
  Sync();
  action();
  durable_ = first_open_ = first;
  last_written_ = before_open_ = before;
  writer_ = RandomWord();
}

void CommitLog::Shrink() {
  FLASHBUF_INVARIANT(live_bytes() == 0);
  file_.Truncate(superblock_.SlotOffset(0));
  segments_.clear();
  free_slots_.clear();
  slots_ = 0;
}

BlockNumber CommitLog::NextBlock() const { return first_open_ + open_.size(); }

std::size_t CommitLog::IndexOfSegment(BlockNumber block) const {
  return static_cast<std::size_t>(block / superblock_.segment_blocks - tail());
}

std::size_t CommitLog::RoomInLastBlock() const {
  if (open_.empty()) return 0;
  const std::size_t unused = superblock_.block_size - open_.back().size();
  return unused - std::min(unused, kMaxFragmentHeader);
}

std::size_t CommitLog::BlockCapacity() const {
  return superblock_.block_size - BlockHeader::kSize - kMaxFragmentHeader;
}

std::size_t CommitLog::NewBlocksFor(std::size_t size) const {
  return static_cast<std::size_t>(
      DivideUp(size - std::min(size, RoomInLastBlock()), BlockCapacity()));
}

// One block for a revocation, and on the host room for the guards that let a log be applied on a
// full disk.
std::uint64_t CommitLog::HeadroomBlocks() const {
  return 1 + (file_.is_on_host() ? std::clamp(superblock_.segment_blocks / 8, 2U, 16U) : 0);
}

void CommitLog::SettleDoubts() {
  if (doubt_ == Doubt::kNextSuperblock) {
    Superblock same = superblock_;
    ++same.generation;
    return WriteSuperblock(same);
  }
  file_.WriteAgain(superblock_.generation % 2 * superblock_.block_size, kSuperblockTag);
  for (BlockNumber block = durable_; block < first_open_; ++block) {
    const LogSegment& segment = segments_[IndexOfSegment(block)];
    file_.WriteAgain(superblock_.BlockOffset(segment.slot, block), kLogTag);
  }
  // Before any slot is reused that an older superblock would need.
  file_.Sync();
  doubt_ = Doubt::kNone;
}

void CommitLog::CoverBlocks(BlockNumber end) {
  const std::uint64_t needed = DivideUp(end, superblock_.segment_blocks) - tail();
  while (segments_.size() < needed) {
    if (free_slots_.empty()) Grow(file_.is_on_host() ? needed : slots_ + 1);
    segments_.push_back({*free_slots_.begin()});
    free_slots_.erase(free_slots_.begin());
  }
}

void CommitLog::Grow(std::uint64_t least_slots) {
  const std::uint64_t segment = superblock_.segment_size();
  const std::uint64_t step = std::min<std::uint64_t>(slots_ / 2, kLargestGrowth / segment);
  const std::uint64_t within_bound = (bound_ - superblock_.SlotOffset(0)) / segment;
  std::uint64_t slots = least_slots;
  if (file_.is_on_host()) slots = std::max(slots, std::min(slots_ + step, within_bound));
  const std::uint64_t old_size = file_size();
  try {
    file_->Allocate(superblock_.SlotOffset(slots));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kFull || slots == least_slots) throw;
    slots = least_slots;
    file_->Allocate(superblock_.SlotOffset(slots));
  }
  while (slots_ < slots) free_slots_.insert(slots_++);
  // Many logs end within their first segment.
  if (!ZerosPay() || old_size == superblock_.SlotOffset(0)) return;
  // A block at a time, or the kernel would cache them in large units, which are slower to sync.
  const Bytes zeros(superblock_.block_size);
  const std::uint64_t first =
      std::max(old_size, file_size() - std::min(file_size(), kLargestGrowth));
  for (std::uint64_t at = first; at < file_size(); at += zeros.size()) {
    file_.Write(at, zeros, kLogTag);
  }
}

void CommitLog::WriteSuperblock(const Superblock& superblock) {
  doubt_ = Doubt::kNextSuperblock;
  file_.Write(superblock.generation % 2 * superblock.block_size, EncodeSuperblock(superblock),
              kSuperblockTag);
  file_.Sync();
  doubt_ = Doubt::kNone;
  superblock_ = superblock;
}

}  // namespace flashbuf
