// A database's moves between its states.
#include <fcntl.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/invariant.h"
#include "vfs/mount/database.h"
#include "vfs/sqlite/database_header.h"

namespace flashbuf::mount {
namespace {

using sqlite::StockReason;

// What a buffered database is charged for its tables, which bounds how many there are.
constexpr std::uint64_t kOverhead = 256 * kKiB;
constexpr std::chrono::seconds kPatienceForASync{1};
// A stock database that nobody has open is remembered so long, for the count of its commits.
constexpr std::chrono::minutes kMemoryOfCommits{10};

}  // namespace

void Database::TryTakeOver() noexcept {
  std::optional<StockReason> obstacle = StockReason::kFailure;
  try {
    if (!is_stock() || node_->writers.empty() || companions_.IsJournalOnDiskHot()) return;
    obstacle = TakeOver();
  } catch (const MustStepAside& must) {
    obstacle = must.reason;
  } catch (const std::exception& error) {
    Report(error.what());
  }
  is_take_over_due_ = false;
  if (!obstacle) return;
  pacing_.Refused(*obstacle);
  try {
    if (state_ == State::kLeaving) Leave();
  } catch (const std::exception& error) {
    Report(error.what());
  }
}

std::optional<StockReason> Database::TakeOver() {
  if (commons_.settings.io == IoMode::kStock) return StockReason::kStockIo;
  // The log finds its place by the file's path, and the lease needs the only descriptor.
  const auto file = std::make_shared<const HostFile>(PathTo(*folder_) / node_->name,
                                                     O_RDWR | O_NOFOLLOW | O_NONBLOCK);
  if (file->Identity() != node_->identity) return StockReason::kMoved;
  Bytes header(sqlite::kDatabaseHeaderSize);
  if (file->Read(0, header) < header.size() || sqlite::IsTransformed(header)) {
    return StockReason::kTransformed;
  }
  if (const std::optional<StockReason> obstacle = sqlite::ObstacleToLog(*file)) return obstacle;
  const std::uint64_t most = commons_.budget.for_each_database / 2;
  auto copies = commons_.budget.Allows(most) ? companions_.CopyFromDisk(most) : std::nullopt;
  if (!copies) return StockReason::kOutgrewMemory;
  // Anyone who may rename files here could have put another user's WAL beside this database.
  const Companions::Copy& wal = (*copies)[static_cast<std::size_t>(Role::kWal)];
  if (wal.live_bytes > 0 && !(wal_writer_ && node_->writers.contains(*wal_writer_))) {
    return StockReason::kChangedAsAFile;
  }
  auto finder = std::make_shared<CommitFinder>(file, commons_.settings, commons_.budget, pacing_,
                                               [this](const std::string& news) { Report(news); });
  if (finder->FreeBytes() < sqlite::kLeastFreeSpace) return StockReason::kFullDisk;

  std::exchange(node_->file, file)->Unlock(0, 0);
  Claim();
  modified_ = StatusOf(*file).st_mtim;
  finder_ = std::move(finder);
  state_ = State::kLeaving;  // If this fails, the real journal and WAL are still in force.
  finder_->Start(wal.file.get());
  companions_.Adopt(std::move(*copies));
  state_ = State::kBuffering;
  overhead_.Set(kOverhead);
  pacing_.TookOver();
  commits_at_rest_ = pacing_.stats().buffered_commits;
  is_resting_ = false;
  ::tgkill(::getpid(), commons_.attendant, sqlite::kLeaseSignal);
  lease_.emplace(*file, commons_.attendant);
  companions_.ClearDisk();
  ExpireAttributes();
  return std::nullopt;
}

void Database::StepAside(StockReason reason) {
  companions_.ForgetWritesOnDisk();
  if (state_ == State::kBuffering) {
    if (finder_->Growth() + companions_.ram_bytes() > finder_->FreeBytes()) {
      errno = ENOSPC;
      FailWithErrno("write the journal or WAL of", node_->name);
    }
    finder_->Sync();
    ExpireAttributes();
    companions_.MoveToDisk();
    state_ = State::kLeaving;
    pacing_.HandedOver(reason);
  }
  if (state_ == State::kLeaving) Leave();
}

void Database::Leave() {
  FLASHBUF_INVARIANT(state_ == State::kLeaving);
  finder_->Retire();
  ExpireAttributes();
  BecomeStock();
}

void Database::BecomeStock() {
  lease_.reset();
  finder_.reset();
  overhead_.Set(0);
  if (node_->handles == 0) std::exchange(node_->file, nullptr)->Unlock(0, 0);
  state_ = State::kStock;
}

Clock::time_point Database::Attend() noexcept {
  if (is_stock()) return Clock::time_point::max();
  try {
    // While the mount lasts, whoever opens the real file meets the lock and the seal.
    if (lease_ && lease_->IsBroken()) {
      lease_.reset();
    } else if (!lease_) {
      lease_.emplace(*node_->file, commons_.attendant);
    }
    if (state_ == State::kLeaving) Leave();
    if (state_ == State::kBuffering) AttendIdle();
  } catch (const std::exception& error) {
    Report(error.what());
    last_call_ = Clock::now();
  }
  return std::min(finder_ ? finder_->Attend() : Clock::time_point::max(),
                  Clock::now() + kPatienceForASync);
}

// Writing the WAL out would undo much of the saving, so after a busy spell only the log goes. After
// a poor one, starting the log again for each commit would cost more.
void Database::AttendIdle() {
  const Clock::duration quiet = Clock::now() - last_call_;
  if (const auto since = finder_->held_since();
      since && Clock::now() - *since >= kPatienceForASync) {
    ++era_;
    finder_->LogHeldWrites();
  }
  const std::uint64_t commits = pacing_.stats().buffered_commits;
  is_resting_ = is_resting_ && commits == commits_at_rest_;
  if (!commons_.settings.idle || quiet < *commons_.settings.idle) return;
  const bool is_ram_wanted = !commons_.budget.Allows(commons_.budget.for_each_database);
  const bool was_poor =
      !is_resting_ && commits - commits_at_rest_ < sqlite::Pacing::kCommitsThatRepay;
  if (was_poor || is_ram_wanted || companions_.ram_bytes() == 0)
    return StepAside(StockReason::kIdle);
  if (is_resting_) return;
  Rest();
  ExpireAttributes();
  commits_at_rest_ = commits;
  is_resting_ = true;
}

void Database::Rest() {
  companions_.ClearDisk();
  if (commons_.is_write_back) finder_->CatchUp(companions_.file(Role::kWal));
  finder_->Rest();
}

// Or tar would later find that they had changed as it read them.
void Database::ExpireAttributes() const {
  commons_.expire(*node_);
  commons_.expire(*node_->parent);
  for (const Role role : Companions::kRoles) {
    if (const Node* const companion = companions_.node(role)) commons_.expire(*companion);
  }
}

bool Database::IsSpent(bool is_crowded) const {
  return is_stock() && node_->handles == 0 &&
         (Clock::now() - last_call_ > kMemoryOfCommits || !has_commits_ || is_crowded);
}

void Database::Close() {
  if (state_ == State::kLeaving) Leave();
  if (state_ != State::kBuffering) return;
  Rest();
  for (const Role role : Companions::kRoles) {
    if (companions_.node(role) != nullptr) companions_.Remove(role);
  }
  BecomeStock();
}

}  // namespace flashbuf::mount
