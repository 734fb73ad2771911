#include "vfs/sqlite/late_commits.h"

#include "base/invariant.h"
#include "vfs/sqlite/index_format.h"

namespace flashbuf::sqlite {
namespace {

Error LostFrames() {
  return {ErrorKind::kFull,
          "a transaction could not be moved to the WAL when its database was "
          "handed to another program"};
}

}  // namespace

LateCommits::LateCommits(WalCommits& frozen, StockFiles& stock, bool has_writer)
    : frozen_(frozen), stock_(stock), real_index_(stock.Index()) {
  if (real_index_->Lock(real_slots_, {kFirstReadSlot}, false) &&
      (!has_writer || real_index_->Lock(real_slots_, {kWriteSlot}, true))) {
    return;
  }
  real_index_->Unlock(real_slots_);
  throw Error(ErrorKind::kBusy, "another process has locked the wal-index");
}

LateCommits::~LateCommits() { real_index_->Unlock(real_slots_); }

void LateCommits::Adopt(LoggedFile& file) noexcept {
  const MutexLock lock(mutex_);
  try {
    const VirtualWal::Uncommitted open = frozen_.wal().uncommitted();
    frozen_frames_ = open.committed;
    writes_ = open.writes;
    Bytes bytes(writes_.layout().page_size);
    FrameNumber number = frozen_frames_;
    for (const std::uint32_t page : open.pages) {
      const std::uint64_t offset = std::uint64_t{page} * bytes.size();
      ClearBytes(ByteSpan(bytes).subspan(file.ReadStaged(offset, bytes)));
      WritePage({WalWrites::Kind::kNewFrame, ++number, {page}}, bytes);
    }
  } catch (const std::exception&) {
    phase_ = Phase::kLost;
  }
  frozen_.wal().Abort();
}

std::size_t LateCommits::ReadWal(Member& member, std::uint64_t offset, ByteSpan out) {
  WalLayout layout;
  WalLayout::Place place;
  std::optional<FrameNumber> real;
  {
    const MutexLock lock(mutex_);
    layout = writes_.layout();
    if (layout.page_size != 0 && offset >= kWalHeaderSize) place = layout.PlaceOf(offset);
    if (place.within >= kFrameHeaderSize && place.frame > frozen_frames_) {
      const std::size_t index = place.frame - frozen_frames_ - 1;
      if (index >= places_.size()) throw LostFrames();
      real = places_[index];
    }
  }
  if (real) return stock_.ReadWal(member, layout.StartOf(*real) + place.within, out);
  if (place.within < kFrameHeaderSize || !checkpoints_for_real_) {
    return frozen_.ReadWal(member, offset, out);
  }
  // The only connection there is reads just the newest frame of a page, which is at home.
  const PageId page = frozen_.wal().PageOf(place.frame).value();
  return stock_.database().Read(page * layout.page_size + place.within - kFrameHeaderSize, out);
}

void LateCommits::WriteWal(Member& member, std::uint64_t offset, ByteView bytes) {
  if (offset == 0 && member.OwnsWal()) {
    Rejoin(member);
    return stock_.WriteWal(member, offset, bytes);
  }
  const MutexLock lock(mutex_);
  const WalWrites::Meaning write = writes_.Next(offset, bytes);
  if (write.kind == WalWrites::Kind::kRestart) Restart(writes_.layout().page_size);
  if (write.kind == WalWrites::Kind::kPadding) places_.push_back(places_.back());
  if (write.kind != WalWrites::Kind::kNewFrame && write.kind != WalWrites::Kind::kRewrite) return;
  try {
    WritePage(write, bytes);
    if (write.frame.commit_pages != 0) Prepare();
  } catch (...) {
    writes_.EndTransaction();
    throw;
  }
}

void LateCommits::TruncateWal(Member& member, std::uint64_t size) {
  if (size != 0) return;
  if (member.OwnsWal()) {
    Rejoin(member);
    return stock_.TruncateWal(member, size);
  }
  const MutexLock lock(mutex_);
  Restart(0);
}

void LateCommits::SyncWal(Member& member) {
  try {
    stock_.SyncWal(member);
  } catch (...) {
    const MutexLock lock(mutex_);
    const bool by_writer = member.slots.exclusive[kWriteSlot] || member.OwnsWal();
    if (by_writer && phase_ == Phase::kPrepared) {
      Rewind(0);
      writes_.EndTransaction();
    }
    throw;
  }
}

std::uint64_t LateCommits::WalSize() {
  const MutexLock lock(mutex_);
  if (writes_.layout().page_size == 0) return 0;
  return writes_.layout().StartOf(static_cast<FrameNumber>(frozen_frames_ + places_.size() + 1));
}

void LateCommits::Control(Member& member, int operation, void* argument) {
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO) {
    const MutexLock lock(mutex_);
    if (member.OwnsWal() && phase_ >= Phase::kPrepared) Publish();
  } else if (operation == SQLITE_FCNTL_CKPT_START && member.OwnsWal()) {
    checkpoints_for_real_ = true;
  } else {
    frozen_.Control(member, operation, argument);
  }
}

// With this lock SQLite would write without asking for the write lock.
int LateCommits::AfterLock(Member& member) {
  const MutexLock lock(mutex_);
  return member.OwnsWal() && OthersHaveCommitted() ? SQLITE_BUSY_SNAPSHOT : SQLITE_OK;
}

int LateCommits::AfterSlotLock(Member& member, SlotRange range, bool exclusive) {
  if (!exclusive) return frozen_.AfterSlotLock(member, range, exclusive);
  const MutexLock lock(mutex_);
  // A checkpoint that began before the hand-over would only pretend to copy the later frames.
  if (range.Has(kFirstReadSlot) && committed_places_ > 0) return SQLITE_BUSY;
  if (!range.Has(kWriteSlot) || member.slots.exclusive[kCheckpointSlot]) return SQLITE_OK;
  if (!real_index_->Lock(real_slots_, {kWriteSlot}, true)) return SQLITE_BUSY;
  return OthersHaveCommitted() ? SQLITE_BUSY_SNAPSHOT : SQLITE_OK;
}

void LateCommits::BeforeSlotUnlock(Member& member, SlotRange range) noexcept {
  if (range.Has(kWriteSlot) && member.slots.exclusive[kWriteSlot]) {
    const MutexLock lock(mutex_);
    if (phase_ == Phase::kIndexed) Publish();
    Rewind(0);
    writes_.EndTransaction();
    real_index_->Unlock(real_slots_, {kWriteSlot});
  }
  frozen_.BeforeSlotUnlock(member, range);
}

void LateCommits::Barrier(Member& member) {
  if (!member.slots.exclusive[kWriteSlot]) return;
  const MutexLock lock(mutex_);
  if (phase_ == Phase::kPrepared) phase_ = Phase::kIndexed;
}

Protocol& LateCommits::DatabaseFile() {
  return checkpoints_for_real_ ? static_cast<Protocol&>(stock_) : frozen_;
}

// Its WAL is starting afresh, so every frame is at home and only the index's header matters.
void LateCommits::Rejoin(Member& member) {
  if (member.view.index() != nullptr) {
    CopyIndex(*member.view.index(), *real_index_, /*only_header=*/true);
    member.view.Show(real_index_);
  }
  member.standing = Member::Standing::kCurrent;
}

// Our read lock keeps the real WAL from being checkpointed, and so from restarting.
bool LateCommits::OthersHaveCommitted() {
  const std::optional<IndexState> state = ReadIndexState(*real_index_);
  return !state || state->frames != committed_frames_;
}

// The real WAL goes on, as other processes may be reading it.
void LateCommits::Restart(std::size_t page_size) {
  FLASHBUF_INVARIANT(committed_places_ == 0 || checkpoints_for_real_);
  Rewind(0);
  frozen_.wal().Restart(page_size);
  writes_ = WalWrites(page_size);
  frozen_frames_ = 0;
  places_.clear();
  committed_places_ = 0;
}

void LateCommits::WritePage(const WalWrites::Meaning& write, ByteView bytes) {
  RequireKnownWrite(write.number > frozen_frames_ + committed_places_);
  const std::size_t index = write.number - frozen_frames_ - 1;
  const bool is_new = write.kind == WalWrites::Kind::kNewFrame;
  if (phase_ == Phase::kLost && !(is_new && index == committed_places_)) throw LostFrames();
  RequireKnownWrite(index < places_.size() + (is_new ? 1 : 0));
  if (is_new) {
    Rewind(index - committed_places_);
    real_frames_.push_back(write.frame);
    places_.push_back(static_cast<FrameNumber>(real_frames_.size()));
  }
  stock_.wal().Write(writes_.layout().PageOf(places_[index]), bytes);
}

// Pages change until the commit frame, so only now can the frames get their headers.
void LateCommits::Prepare() {
  const WalLayout& layout = writes_.layout();
  StockCompanion& wal = stock_.wal();
  real_view_.Show(real_index_);
  MakeRoomInIndex(real_view_, real_frames_.size());
  WalSigner& signer = next_signer_.emplace(signer_ ? *signer_ : WalSigner(layout.page_size));
  if (!signer_) wal.Write(0, signer.header());
  Bytes bytes(layout.page_size);
  for (std::size_t index = committed_frames_; index < real_frames_.size(); ++index) {
    const auto number = static_cast<FrameNumber>(index + 1);
    if (wal.file().Read(layout.PageOf(number), bytes) < bytes.size()) throw LostFrames();
    wal.Write(layout.StartOf(number), signer.Sign(real_frames_[index], bytes));
  }
  phase_ = Phase::kPrepared;
}

void LateCommits::Publish() {
  const std::size_t known = std::exchange(committed_frames_, real_frames_.size());
  committed_places_ = places_.size();
  signer_ = next_signer_;
  phase_ = Phase::kOpen;
  writes_.EndTransaction();
  PublishFrames(real_view_, real_frames_, known, *signer_, writes_.layout().page_size);
}

void LateCommits::Rewind(std::size_t kept) {
  places_.resize(committed_places_ + kept);
  real_frames_.resize(committed_frames_ + kept);
  phase_ = Phase::kOpen;
}

}  // namespace flashbuf::sqlite
