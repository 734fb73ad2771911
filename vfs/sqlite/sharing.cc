// Opening, closing and recovery, and who makes a move when. The moves themselves are in
// take_over.cc and hand_over.cc.
#include "vfs/sqlite/sharing.h"

#include "base/fail.h"
#include "base/invariant.h"
#include "vfs/sqlite/call.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/super_journal.h"

namespace flashbuf::sqlite {
namespace {

// A hand-over that can wait for a writer's transaction spares it a commit of its own.
constexpr std::chrono::milliseconds kPatienceWithWriter{20};
constexpr std::chrono::milliseconds kRetryPause{2};
constexpr std::chrono::seconds kLongestCommit{5};
constexpr std::chrono::milliseconds kLongestCommitAtExit{500};
constexpr std::chrono::seconds kTimeBetweenLooks{1};

bool IsAlone(const Store& store, const Settings& settings) {
  return !store.host_file || (settings.sharing == SharingMode::kExclusive &&
                              settings.io == IoMode::kBuffered && !store.volume->read_only());
}

}  // namespace

Sharing::Sharing(const Store& store, const Settings& settings, std::string path, Watched& owner,
                 StatusEntry& status)
    : store_(store),
      settings_(settings),
      path_(std::move(path)),
      owner_(owner),
      is_alone_(IsAlone(store, settings)),
      locks_(is_alone_ ? nullptr : store.host_file.get()),
      stock_(store, !is_alone_),
      pacing_(store, status),
      figures_(settings) {
  if (is_alone_ && store.host_file) store.host_file->Lock(true);
}

void Sharing::Open() {
  const MutexLock changing(changing_);
  const WriterLock stopped(calls_);
  const bool has_leftovers =
      !store_.volume->read_only() &&
      (LogFiles::AnyBeside(*store_.volume, store_.database) || IsJournalStub(JournalPath()));
  if (is_alone_ || has_leftovers || IsSealed()) (void)RecoverStopped();
  if (state_ != State::kStock) return;
  if (const std::optional<StockReason> obstacle = Obstacle()) pacing_.Refused(*obstacle);
}

void Sharing::Close() {
  const MutexLock changing(changing_);
  const WriterLock stopped(calls_);
  if (!buffer_ || store_.volume->read_only()) return;
  buffer_->file.Release();
  buffer_->journal.SettleRevoked();
  locks_.Admit();  // Before the lease goes, so that an opener who is waiting meets no lock.
}

void Sharing::Join(Member& member) {
  const MutexLock lock(members_mutex_);
  members_.push_back(&member);
}

void Sharing::Leave(Member& member) {
  const MutexLock lock(members_mutex_);
  std::erase(members_, &member);
  if (member.wipes_deleted) --wipers_;
}

void Sharing::SetWiping(Member& member, bool wipes) {
  if (member.wipes_deleted.exchange(wipes) != wipes) wipers_ += wipes ? 1 : -1;
  if (!wipes) return;
  {
    const MutexLock changing(changing_);  // Waits for a take-over that has not seen it.
  }
  HandOver(StockReason::kSecureDelete);
  pacing_.Refused(StockReason::kSecureDelete);
}

bool Sharing::Recover() {
  const MutexLock changing(changing_);
  const WriterLock stopped(calls_);
  return state_ != State::kStock || RecoverStopped();
}

void Sharing::HandOver(StockReason reason) {
  if (store_.volume->read_only()) return;
  const Clock::time_point limit = Clock::now() + kLongestCommit;
  for (Want(reason); state_ == State::kBuffering; std::this_thread::sleep_for(kRetryPause)) {
    Settle(nullptr);
    const MutexLock changing(changing_);
    if (urgency_ == Urgency::kNone) return;
    if (urgency_ == Urgency::kFailed) throw Error(*failure_);
    if (Clock::now() > limit) Fail(ErrorKind::kBusy, "{} is in the middle of a commit", path_);
  }
}

void Sharing::Checkpoint() {
  if (!is_alone_) {
    pacing_.Checkpointed();
    HandOver(StockReason::kCheckpoint);
  }
  for (const auto limit = Clock::now() + kLongestCommit;;
       std::this_thread::sleep_for(kRetryPause)) {
    try {
      const Call call(*this);
      if (call.buffer() != nullptr) return call.buffer()->file.Checkpoint();
      stock_.database().Sync();
      return store_.volume->device().Sync();
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kBusy || Clock::now() > limit) throw;
    }
  }
}

void Sharing::Watch() noexcept {
  if (is_watched_.load(std::memory_order_relaxed)) return;
  try {
    Watcher& watcher = Watcher::Get();
    watcher.Watch(owner_);
    is_watched_ = true;
    watcher.Wake();  // Its next time may be sooner now.
  } catch (const std::exception&) {
    // Without it an exit leaves the log, which is safe.
  }
}

void Sharing::Unwatch() {
  if (is_watched_.exchange(false)) Watcher::Get().Forget(owner_);
}

Clock::time_point Sharing::Attend() noexcept {
  if (state_ == State::kStock && !is_taking_over_) return Clock::time_point::max();
  Clock::time_point due = Clock::time_point::max();
  Guarded(SQLITE_IOERR, [&] {
    const MutexLock changing(changing_);
    if (state_ != State::kBuffering) return;
    const Clock::time_point now = Clock::now();
    const bool looks = now >= next_look_;
    if (looks) next_look_ = now + kTimeBetweenLooks / 2;
    if (settings_.idle) due = pacing_.last_activity() + *settings_.idle;

    if (lease_ && lease_->IsBroken()) {
      if (urgency_ != Urgency::kWanted) patience_ends_ = now + kPatienceWithWriter;
      Want(StockReason::kOtherOpener);
    } else if (urgency_ == Urgency::kFailed) {
      if (looks) Want(reason_);
    } else if (now >= due && due != rested_at_) {
      rested_at_ = due;
      Want(StockReason::kIdle);
    } else if (looks && store_.host_file && HasMovedFromLog()) {
      Want(StockReason::kMoved);
    }
    // Every call has to end for a move, so there is none without cause.
    if (attention_) {
      const WriterLock stopped(calls_);
      Advance();
    }
    if (urgency_ == Urgency::kWanted) {
      due = Clock::now() + kRetryPause;
    } else if (due <= now) {
      due = now + std::max<Clock::duration>(settings_.idle.value_or(kRetryPause), kRetryPause);
    }
    if (urgency_ == Urgency::kFailed) due = Clock::time_point::max();
    if (const ReaderLock call(calls_); buffer_) due = std::min(due, buffer_->file.Attend());
  });
  return due;
}

void Sharing::AtExit() noexcept {
  exiting_ = true;
  const Clock::time_point limit = Clock::now() + kLongestCommitAtExit;
  Want(StockReason::kExiting);
  for (Settle(nullptr); urgency_ == Urgency::kWanted && Clock::now() < limit; Settle(nullptr)) {
    std::this_thread::sleep_for(kRetryPause);
  }
}

bool Sharing::HasLog() {
  const Call call(*this);
  return call.buffer() != nullptr && call.buffer()->file.has_log();
}

// A need outranks a wish that is already there, as a store that is alone only rests for those.
void Sharing::Want(StockReason reason) {
  if (state_ != State::kBuffering || store_.volume->read_only()) return;
  if (urgency_ == Urgency::kNone || !IsOnlyARest(reason)) reason_ = reason;
  urgency_ = Urgency::kWanted;
  attention_ = true;
}

void Sharing::Settle(Member* offering) noexcept {
  const MutexLock changing(changing_);
  if (state_ == State::kStock) {
    attention_ = false;
    if (offering != nullptr) TryTakeOver(*offering);
  } else if (attention_) {
    const WriterLock stopped(calls_);
    Advance();
  }
}

// Whichever way the store was last used, it is first made a plain database, if it can be written.
bool Sharing::RecoverStopped() {
  if (!locks_.Exclude()) return false;
  std::unique_ptr<Buffer> buffer;
  try {
    buffer = NewBuffer();
    try {
      if (!store_.volume->read_only()) buffer->file.Release();
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kFull && error.kind() != ErrorKind::kReadOnly) throw;
      failure_ = error;
    }
    if (buffer->file.has_log() && settings_.io == IoMode::kStock) {
      Fail(ErrorKind::kReadOnly, "{} has a log that cannot be applied, so io=stock cannot read it",
           path_);
    }
    if (!buffer->file.has_log() && !store_.volume->read_only()) ClearStubAfterCrash(JournalPath());
  } catch (...) {
    locks_.Admit();
    throw;
  }
  if (buffer->file.has_log()) {
    StartBuffering(std::move(buffer));
    if (is_alone_ || store_.volume->read_only()) return true;
    reason_ = StockReason::kFailure;
    urgency_ = Urgency::kFailed;
    Watch();
    return true;
  }
  locks_.Admit();
  if (is_alone_ && !Obstacle()) {
    // What stock SQLite left behind is for SQLite to deal with, in its first transaction.
    offers_at_once_ = stock_.Exists(Companion::kJournal) || stock_.Exists(Companion::kWal);
    if (!offers_at_once_) {
      StartBuffering(std::move(buffer));
      return true;
    }
  }
  figures_.Retire(buffer->file);
  return true;
}

std::unique_ptr<Buffer> Sharing::NewBuffer() {
  Settings settings = settings_;
  settings.policy = figures_.policy();
  return std::make_unique<Buffer>(store_, settings, JournalPath(), ShowNotice);
}

bool Sharing::IsSealed() const {
  Prefix start{};
  return store_.host_file && Seal::In(ByteView(start).first(store_.host_file->Read(0, start)));
}

bool Sharing::HasMovedFromLog() {
  const ReaderLock call(calls_);
  return HasMoved(*store_.host_file) || buffer_->file.LogHasMoved();
}

}  // namespace flashbuf::sqlite
