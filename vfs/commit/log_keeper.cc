#include "vfs/commit/log_keeper.h"

#include "base/byte_io.h"
#include "base/fail.h"
#include "base/invariant.h"

namespace flashbuf {
namespace {

// The home file grows ahead of need, so that few commits change its size.
std::uint64_t GrowthAhead(std::uint64_t size) { return std::min(size / 8, kMiB); }

}  // namespace

LogKeeper::LogKeeper(Volume& volume, const std::string& name, CommittedPages& pages,
                     FileSummary& file, Notify notify)
    : volume_(volume),
      pages_(pages),
      file_(file),
      files_(volume, name, pages.home, std::move(notify)) {
  file_ = {pages_.home.size(), pages_.home.prefix()};
  if (pages_.home.seal()) {
    Recover(name);
  } else if (file_.size <= Seal::kReach && file_.prefix == Prefix{} &&
             LogFiles::AnyBeside(volume, name)) {
    file_ = {};  // A power cut came while a new file got its seal.
  }
}

void LogKeeper::Recover(const std::string& name) {
  try {
    auto [log, superblock] = files_.Find();
    Recovered recovered = ReplayLog(log, superblock, pages_.home, pages_.may_tear, pages_.dirty);
    if (!recovered.spilled.empty()) {
      pages_.dirty.SetSpill(std::make_unique<SpillFile>(files_.OpenSpill(IfMissing::kFail),
                                                        pages_.page_size, recovered.spilled));
    }
    file_ = recovered.file;
    debt_ = recovered.owes_revoke ? Debt::kRevocation : Debt::kUpkeep;
    open_ = std::make_unique<OpenLog>(pages_, std::move(log), superblock,
                                      std::move(recovered.chain), pages_.log_bound);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kDamaged || pages_.home.host_file() == nullptr) throw;
    Fail(error.kind(), "{}. `flashbuf recover --salvage` rescues what it can from {}", error.what(),
         name);
  }
  state_ = pages_.home.host_file() != nullptr ? State::kUnsealed : State::kSealed;
}

CommitLog& LogKeeper::Ready() {
  if (state_ == State::kPlain) Start();
  open_->log.RequireSound();
  if (state_ == State::kUnsealed) Settle(Staging::kYes);
  Tidy(Staging::kYes);
  open_->log.Flush();
  FLASHBUF_INVARIANT(state_ == State::kSealed && debt_ == Debt::kNone);
  return open_->log;
}

void LogKeeper::ReserveHome(std::uint64_t size) {
  std::uint64_t ahead = GrowthAhead(size);
  // On a device of our own the database must leave the log room, or it could never shrink again.
  if (size > pages_.home.size() && volume_.blocks_are_atomic()) {
    const std::uint64_t needed = size - pages_.home.size() + RoomForLog();
    const std::uint64_t free = volume_.FreeBytes();
    if (needed > free) {
      Fail(ErrorKind::kFull, "the device is full: it holds {} KiB, and keeps {} KiB for the log",
           volume_.CapacityBytes() / kKiB, pages_.log_bound / kKiB);
    }
    ahead = std::min(ahead, (free - needed) / 2);
  }
  pages_.home.Reserve(size, ahead);
}

void LogKeeper::Sync() {
  if (!open_ || volume_.read_only()) return;
  debt_ == Debt::kRevocation ? Revoke() : open_->log.Sync();
}

void LogKeeper::Revoke() {
  debt_ = Debt::kRevocation;
  open_->log.Append(EncodeRecord({.kind = RecordKind::kRevoke}));
  debt_ = Debt::kUpkeep;
  open_->log.Sync();
}

void LogKeeper::Tidy(Staging staging) {
  if (debt_ == Debt::kNone) return;
  if (open_) {
    Settle(staging);
    TrimHome(staging);
    open_->upkeep.AfterCommit(file_);
    if (open_->log.file_size() > pages_.log_bound + open_->log.headroom_bytes()) {
      Checkpoint(staging);
    }
  } else if (staging == Staging::kNo) {
    files_.RemoveSpill();
  }
  debt_ = Debt::kNone;
}

void LogKeeper::SendDepartures() {
  if (state_ == State::kSealed && debt_ != Debt::kRevocation) open_->upkeep.SendDepartures();
}

void LogKeeper::Checkpoint(Staging staging) {
  if (!open_) return;
  Settle(staging);
  TrimHome(staging);
  open_->upkeep.SendAll(file_);
  if (open_->log.live_bytes() > 0) open_->upkeep.ClearLog(file_);
}

void LogKeeper::Release(Staging staging) {
  if (volume_.read_only() && !open_) return;
  if (open_) {
    Settle(staging);
    open_->upkeep.SendAll(file_);
    state_ = State::kUnsealed;
    pages_.home.Unseal(file_);
    state_ = State::kPlain;
    open_.reset();
  } else if (file_.size == 0) {
    pages_.home.Truncate(0);
  }
  try {
    if (staging == Staging::kNo) files_.RemoveSpill();
    files_.RemoveLog();
    ClearLeftovers();
  } catch (const Error&) {
    // The file is whole without them, and the next open tries again.
  }
}

void LogKeeper::OpenHome(std::uint64_t size) {
  // The commit that cut these pages off, or that revoked an earlier use of them, must be durable.
  Ready().Sync();
  ReserveHome(size);
  open_->seal.BeforePages();
}

std::unique_ptr<SpillFile> LogKeeper::OpenSpill() {
  if (open_) Ready().Sync();  // No record may still refer to an earlier spill file.
  std::unique_ptr<File> file = files_.OpenSpill(IfMissing::kCreate);
  volume_.SyncNames();
  return std::make_unique<SpillFile>(std::move(file), pages_.page_size);
}

// Moves put the log in debt for a guard, which a device with no room could never pay.
Moves LogKeeper::AllowedMoves() {
  const bool cramped = pages_.may_tear && volume_.blocks_are_atomic() &&
                       volume_.FreeBytes() < RoomForLog() + pages_.log_bound;
  return cramped ? Moves::kForbidden : Moves::kAllowed;
}

void LogKeeper::Start() {
  Superblock start{
      .page_size = pages_.page_size, .block_size = volume_.block_size(), .file = file_};
  if (const HostFile* host = pages_.home.host_file()) {
    start.version = Superblock::kMarkedVersion;
    start.inode = host->Identity().inode;
  }
  auto log = std::make_unique<OpenLog>(pages_, files_.Create(), start, pages_.log_bound);
  volume_.SyncNames();
  open_ = std::move(log);
  state_ = State::kUnsealed;
}

void LogKeeper::Settle(Staging staging) {
  if (state_ == State::kUnsealed) {
    open_->seal.Establish();
    state_ = State::kSealed;
  }
  if (debt_ == Debt::kRevocation) Revoke();
  if (pages_.dirty.spill() != nullptr) DrainSpill();
  if (staging == Staging::kNo && files_.has_spill()) {
    open_->log.Sync();
    files_.RemoveSpill();
  }
}

void LogKeeper::DrainSpill() {
  const SpillFile& spill = *pages_.dirty.spill();
  open_->log.Sync();
  open_->seal.BeforePages();
  Bytes bytes(pages_.page_size);
  spill.ForEachPage([&](PageId page) {
    if (!spill.Get(page, bytes)) return;
    pages_.home.WritePage(page, bytes, pages_.home.all_subpages(), Cause::kCheckpoint);
  });
  const std::optional<Mark> mark = open_->seal.SyncHome();
  open_->log.Append(EncodeRecord({.kind = RecordKind::kDrained, .home_mark = mark}));
  pages_.dirty.SetSpill(nullptr);
}

void LogKeeper::TrimHome(Staging staging) {
  const std::uint64_t needed = RoundUp(std::max<std::uint64_t>(file_.size, 1), pages_.page_size);
  if (staging == Staging::kYes ||
      pages_.home.size() <= needed + 2 * GrowthAhead(needed) + 16 * pages_.page_size) {
    return;
  }
  open_->log.Sync();
  open_->seal.BeforePages();
  pages_.home.Truncate(needed);
}

// If it is the seal that is damaged, the log may yet save the file.
void LogKeeper::ClearLeftovers() {
  constexpr std::string_view kSqliteMagic = "SQLite format 3";
  if (file_.size == 0 || AsText(file_.prefix).starts_with(kSqliteMagic)) files_.ClearLeftovers();
}

std::uint64_t LogKeeper::RoomForLog() {
  const std::uint64_t guards =
      pages_.may_tear ? std::uint64_t{pages_.page_size} * pages_.dirty.counts().dirty : 0;
  return guards + pages_.log_bound - std::min(pages_.log_bound, open_ ? open_->log.file_size() : 0);
}

}  // namespace flashbuf
