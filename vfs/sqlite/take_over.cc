// Sharing's move from kStock to kBuffering.
#include "base/invariant.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/index_format.h"
#include "vfs/sqlite/sharing.h"
#include "vfs/sqlite/wal_fold.h"

namespace flashbuf::sqlite {
namespace {

bool IsHot(const StockCompanion& journal) {
  std::byte first{};
  return journal.file().Read(0, {&first, 1}) == 1 && first != std::byte{0};
}

// The two indexes are the same, so a thread that is reading one notices nothing.
void MoveToIndex(Member& member, const std::shared_ptr<WalIndex>& index) {
  WalIndex& old = *member.view.index();
  member.view.Show(index);
  Slots slots;
  for (int slot = 0; slot < SQLITE_SHM_NLOCK; ++slot) {
    if (member.slots.shared[slot]) (void)index->Lock(slots, {slot}, false);
  }
  old.Unlock(member.slots);
  member.slots = slots;
}

}  // namespace

void Sharing::TryTakeOver(Member& offering) {
  std::optional<StockReason> obstacle = StockReason::kFailure;
  is_taking_over_ = true;
  try {
    std::optional<StockReason> found = Obstacle();
    if (!found && !is_alone_ && offering.lock_level == SQLITE_LOCK_NONE) {
      found = StockReason::kNoLocks;
    }
    if (!found && !is_alone_ && store_.volume->FreeBytes() < kLeastFreeSpace) {
      found = StockReason::kFullDisk;
    }
    if (!found && !is_alone_) found = TakeLease();
    if (!found) {
      const WriterLock stopped(calls_);
      const MutexLock members(members_mutex_);
      if (IsQuiet(offering)) found = TakeOver(offering);  // If not, the next commit tries again.
    }
    obstacle = found;
  } catch (...) {
    (void)CodeOfException(SQLITE_NOTICE);  // The commit stands, and stock I/O goes on.
  }
  is_taking_over_ = false;
  if (obstacle) {
    pacing_.Refused(*obstacle);
    offers_at_once_ = false;
  }
  if (state_ == State::kStock) {
    locks_.Admit();
    lease_.reset();
  } else if (attention_) {
    const WriterLock stopped(calls_);
    Advance();
  }
}

std::optional<StockReason> Sharing::Obstacle() const {
  if (settings_.io == IoMode::kStock) return StockReason::kStockIo;
  if (exiting_) return StockReason::kExiting;
  if (wipers_ > 0) return StockReason::kSecureDelete;
  if (IsTransformed(HeaderOf(stock_.database()))) return StockReason::kTransformed;
  if (!store_.host_file) return std::nullopt;
  if (store_.volume->read_only()) return StockReason::kReadOnly;
  return ObstacleToLog(*store_.host_file);
}

std::optional<StockReason> Sharing::TakeLease() {
  // A program that is never alone should not get a thread for nothing.
  if (!is_watched_ && store_.host_file->LockOfOthers(0, 0) != LockKind::kNone) {
    return StockReason::kOtherOpener;
  }
  const pid_t listener = Watcher::Get().Watch(owner_);
  is_watched_ = true;
  switch (lease_.emplace(*store_.host_file, listener).outcome()) {
    case Lease::Outcome::kHeld:
      return locks_.Exclude() ? std::nullopt : std::optional(StockReason::kOtherOpener);
    case Lease::Outcome::kOpenElsewhere:
      return StockReason::kOtherOpener;
    case Lease::Outcome::kNotOwner:
      return StockReason::kNotOwner;
    case Lease::Outcome::kUnsupported:
      break;
  }
  return StockReason::kNoLeases;
}

// Whether nothing is being written or read in place, and the real journal holds nothing that is
// needed.
bool Sharing::IsQuiet(const Member& offering) {
  for (const Member* member : members_) {
    if (member->slots.exclusive.any() || member->standing != Member::Standing::kCurrent ||
        (member == &offering ? member->map.has_lent() : member->map.is_in_use()) ||
        (member != &offering && member->lock_level > SQLITE_LOCK_SHARED)) {
      return false;
    }
  }
  if (wal_users_ > 0 ? !offering.has_wal : stock_.Exists(Companion::kWal)) return false;
  return !stock_.Exists(Companion::kJournal) || !IsHot(*stock_.OpenJournal(IfMissing::kFail));
}

std::optional<StockReason> Sharing::TakeOver(const Member& offering) {
  ++spells_;
  for (Member* member : members_) member->map.Unmap();
  stock_.Remove(Companion::kJournal, false);  // Starting the log syncs the folder.
  if (wal_users_ == 0) {
    StartBuffering(NewBuffer());
  } else if (!TakeOverWal(offering)) {
    return StockReason::kTransformed;
  }
  if (is_alone_) {
    stock_.CloseWal();
    stock_.Remove(Companion::kWal, false);
    stock_.RemoveIndexFile();
    return std::nullopt;
  }
  try {
    buffer_->file.StartLog();
  } catch (...) {
    Want(StockReason::kFailure);
    throw;
  }
  Watcher::Get().Wake();
  return std::nullopt;
}

bool Sharing::TakeOverWal(const Member& offering) {
  const WalIndex* const real = offering.view.index() != nullptr ? stock_.Index().get() : nullptr;
  WalFold fold(stock_, real);
  if (IsTransformed(fold.Header())) return false;
  const auto is_behind = [&, end = fold.end()](const Member* member) {
    return member->slots.reads() && (member != &offering || member->wal_end != end);
  };
  const auto index = std::make_shared<WalIndex>();
  if (real != nullptr) CopyIndex(*real, *index, /*only_header=*/false);
  std::unique_ptr<Buffer> buffer;
  try {
    fold.CopyToDatabase(std::ranges::any_of(members_, is_behind) || ReadersMayGoBack());
    buffer = NewBuffer();
    fold.EmptyWal();
  } catch (...) {
    for (Member* member : members_) {
      if (is_behind(member)) member->standing = Member::Standing::kSpoiled;
    }
    throw;
  }

  // With the WAL gone there is no way back but by a hand-over.
  StartBuffering(std::move(buffer));
  const FrameNumber checkpointed = fold.checkpointed();
  const FrameNumber frames = fold.frames();
  buffer_->wal.Restart(index);
  buffer_->wal.wal().Continue(std::move(fold).past());
  for (Member* member : members_) {
    if (member->view.index() != nullptr && member->IsUsingWal()) MoveToIndex(*member, index);
    if (!member->slots.reads()) continue;
    const FrameNumber earliest = is_behind(member) ? checkpointed : frames;
    buffer_->wal.wal().snapshots().Begin(member, {earliest, frames});
  }
  return true;
}

void Sharing::StartBuffering(std::unique_ptr<Buffer> buffer) {
  FLASHBUF_INVARIANT(state_ == State::kStock && !buffer_ && !late_);
  buffer_ = std::move(buffer);
  state_ = State::kBuffering;
  urgency_ = Urgency::kNone;
  offers_at_once_ = false;
  pacing_.TookOver();
}

}  // namespace flashbuf::sqlite
