// Sharing's moves from kBuffering, by way of kFinishing, to kStock.
#include "base/fail.h"
#include "base/invariant.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/index_format.h"
#include "vfs/sqlite/sharing.h"

namespace flashbuf::sqlite {
namespace {

constexpr int kHandOverTries = 3;

std::uint32_t FramesForStragglers(LoggedFile& file) {
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(64, file.pool_stats().frames));
}

}  // namespace

void Sharing::Advance() {
  attention_ = false;
  if (state_ == State::kBuffering && urgency_ == Urgency::kWanted) TryHandOver();
  if (state_ == State::kFinishing) TryFinishing();
}

void Sharing::TryHandOver() {
  if (buffer_->file.IsPrepared() ||
      (buffer_->journal.InTransaction() && Clock::now() < patience_ends_)) {
    attention_ = true;
    return;
  }
  const bool is_known = failure_.has_value();
  for (int tries = 0; tries < kHandOverTries; ++tries) {
    try {
      MakePlain(reason_);
      urgency_ = Urgency::kNone;
      failure_.reset();
      return;
    } catch (const Error& error) {
      failure_ = error;
    } catch (const std::exception& error) {
      failure_ = Error(ErrorKind::kIo, error.what());
    }
  }
  // Commits go on into the log. An opener meets the lock and the seal until a later try succeeds.
  urgency_ = Urgency::kFailed;
  if (lease_ && lease_->IsBroken()) lease_.reset();
  if (!is_known)
    ShowNotice(fmt::format("{} keeps its commits in its log: {}", path_, failure_->what()));
}

void Sharing::MakePlain(StockReason reason) {
  LoggedFile& file = buffer_->file;
  if (is_alone_ && IsOnlyARest(reason)) {
    file.Release();
    return file.EmptyPool();
  }

  const MutexLock members(members_mutex_);
  std::unique_ptr<LateCommits> late;
  if (wal_users_ > 0) {
    if (store_.host_file && !stock_.HasWalOpen() && HasMoved(*store_.host_file) &&
        IdentityOf(store_.database)) {
      Fail(ErrorKind::kBusy, "another database has taken its name, and with it that of its WAL");
    }
    File& wal = stock_.wal().file();
    if (reason == StockReason::kCheckpoint || reason == StockReason::kSecureDelete) wal.Truncate(0);
    const std::shared_ptr<WalIndex> index = stock_.Index();
    if (index->Join() != SQLITE_OK) Fail(ErrorKind::kBusy, "the wal-index is in use");
    ResetIndex(*index);
    if (std::ranges::any_of(members_, &Member::IsUsingWal)) {
      const auto writes = [](const Member* member) { return member->slots.exclusive[kWriteSlot]; };
      late = std::make_unique<LateCommits>(buffer_->wal, stock_,
                                           std::ranges::any_of(members_, writes));
    }
  }
  file.Release();
  buffer_->journal.SettleRevoked();

  // The file is plain, and nothing from here on can fail.
  file.StayPlain();
  if (late) late->Adopt(file);
  for (Member* member : members_) {
    if (member->IsUsingWal()) member->standing = Member::Standing::kStraggling;
  }
  late_ = std::move(late);
  state_ = State::kFinishing;
  locks_.Admit();
  lease_.reset();
  pacing_.HandedOver(reason);
  try {
    if (late_) file.pool().Limit(FramesForStragglers(file));
    // A log that came back after a power cut could not be told from an orphan, once stock commits
    // had changed the file.
    if (reason != StockReason::kExiting) store_.volume->SyncNames();
  } catch (const std::exception&) {
    // Then it is set aside.
  }
}

void Sharing::TryFinishing() {
  if (late_) {
    const MutexLock members(members_mutex_);
    if (std::ranges::count(members_, Member::Standing::kStraggling, &Member::standing) == 0)
      Retire();
    return;
  }
  // A straggler's commit, or its attempt at one, has sealed the file again.
  if (!buffer_->file.IsPrepared() && buffer_->file.has_log()) {
    (void)locks_.Exclude();
    state_ = State::kBuffering;
    pacing_.TookOver();
    urgency_ = Urgency::kWanted;
    TryHandOver();
    if (state_ != State::kFinishing) return;
  }
  if (wal_users_ == 0 && buffer_->journal.InTransaction()) {
    attention_ = true;
  } else {
    Retire();
  }
}

void Sharing::Retire() {
  FLASHBUF_INVARIANT(!buffer_->file.has_log() && !lease_);
  figures_.Retire(buffer_->file);
  late_.reset();
  buffer_.reset();
  state_ = State::kStock;
}

}  // namespace flashbuf::sqlite
