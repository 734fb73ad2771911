#include "vfs/commit/logged_file.h"

#include "base/fail.h"
#include "base/invariant.h"
#include "vfs/commit/page_walk.h"

namespace flashbuf {
namespace {

// The first pages of a larger transaction are those of its schema, near enough.
constexpr std::size_t kMostExpeditedPages = 64;

}  // namespace

LoggedFile::LoggedFile(Volume& volume, std::string name, const Settings& settings, Notify notify)
    : name_(std::move(name)),
      block_size_(volume.block_size()),
      sync_interval_(settings.sync_interval),
      pages_(volume, name_, settings),
      log_(volume, name_, pages_, file_, std::move(notify)) {
  pages_.NoteSize(file_.size);
}

std::size_t LoggedFile::Read(std::uint64_t offset, ByteSpan out) {
  RequireUnbroken();
  const std::size_t size = ReadPages(
      file_, offset, out, pages_.page_size, [&](PageId page, std::size_t within, ByteSpan part) {
        std::copy_n(&pages_.pool.Pin(page).bytes()[within], part.size(), part.begin());
      });
  SendWaitingDepartures();
  return size;
}

std::size_t LoggedFile::Peek(std::uint64_t offset, ByteSpan out) {
  RequireUnbroken();
  return ReadPages(file_, offset, out, pages_.page_size,
                   [&](PageId page, std::size_t within, ByteSpan part) {
                     ReadPartOfPage(within, part, pages_.page_size,
                                    [&](ByteSpan whole) { pages_.Snapshot(page, whole); });
                   });
}

std::uint64_t LoggedFile::StagedSize() {
  const MutexLock lock(mutex_);
  return pending_.staged ? pending_.staged->file().size : file_.size;
}

std::size_t LoggedFile::ReadStaged(std::uint64_t offset, ByteSpan out) {
  std::size_t size = 0;
  {
    const MutexLock lock(mutex_);
    size = Begin().Read(offset, out);
  }
  SendWaitingDepartures();
  return size;
}

void LoggedFile::Write(std::uint64_t offset, ByteView bytes) {
  const MutexLock lock(mutex_);
  FLASHBUF_INVARIANT(state_ != State::kPrepared);
  try {
    return Begin().Write(offset, bytes);
  } catch (const Error& error) {
    if (!MadeRoomAfter(error)) throw;
  }
  Begin().Write(offset, bytes);
}

void LoggedFile::Truncate(std::uint64_t size) {
  const MutexLock lock(mutex_);
  FLASHBUF_INVARIANT(state_ != State::kPrepared);
  try {
    return Begin().Truncate(size);
  } catch (const Error& error) {
    if (!MadeRoomAfter(error)) throw;
  }
  Begin().Truncate(size);
}

void LoggedFile::Expedite() {
  const MutexLock lock(mutex_);
  pending_.expedited = pages_.home.host_file() != nullptr;  // An image's log is never lost alone.
}

void LoggedFile::Prepare(SyncFollows sync, const std::string& super_journal) {
  const MutexLock lock(mutex_);
  FLASHBUF_INVARIANT(state_ != State::kPrepared);
  if (super_journal.empty() && !IsTimeToSync()) sync = SyncFollows::kNo;
  std::optional<Record> record;
  Bytes encoded;
  for (bool first_try = true;; first_try = false) {
    try {
      record = Begin().Finish();
      if (!record) break;
      record->super_journal = super_journal;
      encoded = EncodeCommit(*record, sync);
      break;
    } catch (const Error& error) {
      if (!first_try || !MadeRoomAfter(error)) throw;
    }
  }
  if (!record) {
    state_ = State::kPrepared;
    return;
  }
  CommitLog& log = log_.Ready();
  if (sync == SyncFollows::kYes) log_.upkeep().FillSpare(log.SpareBeside(encoded.size()));
  pending_.segment = log.Append(encoded);
  pending_.record = std::move(record);
  state_ = State::kPrepared;
  commit_bytes_ += encoded.size();
  log.Flush();
}

void LoggedFile::Sync() {
  const MutexLock lock(mutex_);
  log_.Sync();
  NoteSync();
}

void LoggedFile::SyncInTime() {
  const MutexLock lock(mutex_);
  if (!IsTimeToSync()) {
    owes_sync_ = true;
    return;
  }
  if (pending_.record) {
    log_.ExpectSync();
    pending_.staged->Rehearse(*pending_.record);  // While the device is at work.
  }
  log_.Sync();
  NoteSync();
}

void LoggedFile::ExpectSync() {
  const MutexLock lock(mutex_);
  if (log_.has_log() && IsTimeToSync()) log_.ExpectSync();
}

void LoggedFile::PostponeSync() {
  const MutexLock lock(mutex_);
  postponed_end_ = log_.end();
}

// A failed sync has its blocks written again, so a second try may well succeed.
void LoggedFile::AwaitSync() {
  const BlockNumber end = postponed_end_;
  for (bool has_failed = false; end != 0;) {
    std::function<void()> step;
    try {
      const MutexLock lock(mutex_);
      step = log_.NextSyncStep(end);
      if (!step && postponed_end_ == end) postponed_end_ = 0;
    } catch (const Error&) {
      if (std::exchange(has_failed, true)) throw;
      continue;
    }
    if (!step) return;
    step();
  }
}

void LoggedFile::Publish() noexcept {
  const MutexLock lock(mutex_);
  FLASHBUF_INVARIANT(state_ == State::kPrepared);
  if (!pending_.record) return End(State::kIdle);
  try {
    if (pending_.expedited) {
      for (const PageChange& change : pending_.record->changes) expedited_.push_back(change.page);
      std::ranges::sort(expedited_);
      expedited_.resize(std::min(expedited_.size(), kMostExpeditedPages));
    }
    pending_.staged->Publish(*pending_.record, pending_.segment);
  } catch (const std::exception&) {
    return End(State::kBroken);
  }
  file_ = pending_.staged->file();
  ++commits_;
  pages_.NoteSize(file_.size);
  log_.OweUpkeep();
  End(State::kIdle);
}

void LoggedFile::Abort() {
  const MutexLock lock(mutex_);
  if (state_ == State::kBroken) return;
  const bool is_logged = pending_.record.has_value();
  End(State::kIdle);
  if (is_logged) log_.Revoke();
}

void LoggedFile::Tidy() noexcept {
  const MutexLock lock(mutex_);
  if (state_ == State::kPrepared || state_ == State::kBroken) return;
  try {
    log_.Tidy(staging());
    if (expedited_.empty() || !log_.has_log()) return;
    for (const PageId page : std::exchange(expedited_, {})) log_.upkeep().SendSoon(page);
    log_.SendDepartures();
  } catch (const std::exception&) {
    log_.OweUpkeep();  // So the next commit tries again, and reports the cause.
  }
}

LoggedFile::Clock::time_point LoggedFile::Attend() noexcept {
  if (pages_.TakeShrinkage()) {
    if (const MutexLock lock(mutex_); log_.has_log()) log_.OweUpkeep();
    Tidy();
  }
  if (!sync_interval_) return Clock::time_point::max();
  const MutexLock lock(mutex_);
  if (owes_sync_ && !IsTimeToSync()) return next_sync_;
  try {
    if (owes_sync_) {
      log_.Sync();
      NoteSync();
    }
  } catch (const std::exception&) {
    // It stays due, so the next commit tries again, and reports the cause.
  }
  return Clock::now() + *sync_interval_;
}

void LoggedFile::StartLog() {
  const MutexLock lock(mutex_);
  RequireSettled();
  log_.Ready();
}

void LoggedFile::Checkpoint() {
  const MutexLock lock(mutex_);
  RequireSettled();
  log_.Checkpoint(staging());
}

void LoggedFile::Release() {
  const MutexLock lock(mutex_);
  RequireSettled();
  try {
    if (pending_.staged) pending_.staged->LeaveHome();
  } catch (const Error&) {
    End(State::kLost);  // The commits before it matter more.
  }
  log_.Release(staging());
  postponed_end_ = 0;
}

void LoggedFile::StayPlain() {
  const MutexLock lock(mutex_);
  stays_plain_ = true;
}

bool LoggedFile::has_log() {
  const MutexLock lock(mutex_);
  return log_.has_log();
}

bool LoggedFile::LogHasMoved() {
  if (!mutex_.try_lock()) return false;
  const MutexLock lock(mutex_, std::adopt_lock);
  return log_.HasMoved();
}

PoolStats LoggedFile::pool_stats() {
  const MutexLock lock(mutex_);
  PoolStats stats = pages_.pool.stats();
  // The pool counts evictions, many of which only park a page.
  stats.frames = pages_.frames;
  stats.write_backs = pages_.home.pages_written();
  stats.subpages_written = pages_.home.subpages_written();
  return stats;
}

LogStats LoggedFile::log_stats() {
  const MutexLock lock(mutex_);
  const DirtyPages::Counts counts = pages_.dirty.counts();
  return {commits_,     commit_bytes_, log_.live_bytes(),  pages_.log_bound,
          counts.dirty, counts.parked, counts.parked_bytes};
}

bool LoggedFile::IsTimeToSync() const { return !sync_interval_ || Clock::now() >= next_sync_; }

void LoggedFile::NoteSync() {
  postponed_end_ = 0;
  owes_sync_ = false;
  if (sync_interval_) next_sync_ = Clock::now() + *sync_interval_;
}

// Reads evict dirty pages too, and with no commit to send them they would pile up. A writer that
// holds the lock will send them itself.
void LoggedFile::SendWaitingDepartures() noexcept {
  if (pages_.dirty.departure_count() <= Upkeep::kMaxWaitingDepartures) return;
  if (!mutex_.try_lock()) return;
  const MutexLock lock(mutex_, std::adopt_lock);
  if (state_ == State::kPrepared || state_ == State::kBroken) return;
  try {
    log_.SendDepartures();
  } catch (const std::exception&) {
    log_.OweUpkeep();  // Reading goes on when writing cannot.
  }
}

void LoggedFile::RequireUnbroken() const {
  if (state_ != State::kBroken) return;
  Fail(ErrorKind::kIo, "{} ran out of memory during a commit; open it again", name_);
}

void LoggedFile::RequireSettled() const {
  RequireUnbroken();
  if (IsPrepared()) Fail(ErrorKind::kBusy, "{} is in the middle of a commit", name_);
}

Transaction& LoggedFile::Begin() {
  RequireUnbroken();
  if (state_ == State::kLost) {
    Fail(ErrorKind::kFull, "there was no room to keep a large transaction on {}", name_);
  }
  if (state_ == State::kIdle) {
    pending_.staged = std::make_unique<Transaction>(pages_, file_, log_);
    if (stays_plain_) pending_.staged->LeaveHome();
    state_ = State::kStaging;
  }
  FLASHBUF_INVARIANT(pending_.staged != nullptr);
  return *pending_.staged;
}

// Also sets aside all the space that the commit needs.
Bytes LoggedFile::EncodeCommit(Record& record, SyncFollows sync) {
  CommitLog& log = log_.Ready();
  log_.ReserveHome(record.size);
  for (PageChange& change : record.changes) {
    const bool cut = record.cut && change.page >= *record.cut;
    change.link = !cut && pages_.dirty.Contains(change.page) ? Link::kNext : Link::kFirst;
  }
  Bytes encoded = EncodeRecord(record);
  // A record that is alone in its block gains nothing by shrinking, and a list of spilled pages is
  // large and mostly checksums.
  if (record.spilled.empty() &&
      encoded.size() > (sync == SyncFollows::kYes ? block_size_ * 3 / 4 : 512)) {
    encoded = CompressRecord(std::move(encoded));
  }
  record.spilled = std::vector<SpilledPage>();  // Its memory is needed for the log's blocks.
  log.Reserve(encoded.size());
  return encoded;
}

bool LoggedFile::MadeRoomAfter(const Error& error) {
  if (error.kind() != ErrorKind::kFull || state_ != State::kStaging || log_.live_bytes() == 0) {
    return false;
  }
  log_.Checkpoint(Staging::kYes);
  return true;
}

void LoggedFile::End(State next) {
  if (pending_.staged && pending_.staged->left_memory()) log_.OweUpkeep();
  pending_ = {};
  state_ = next;
}

}  // namespace flashbuf
