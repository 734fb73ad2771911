#include "vfs/sqlite/wal_commits.h"

#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

// A writer that was refused sleeps in its busy handler, for up to a tenth of this at a time.
constexpr std::chrono::seconds kMemoryOfCompetition{1};

bool MustWaitToRead(const Member& member) {
  return member.awaits_sync && !member.slots.exclusive[kWriteSlot];
}

}  // namespace

void WalCommits::Restart(std::shared_ptr<WalIndex> index) {
  wal_.Restart();
  const MutexLock lock(mutex_);
  index_ = std::move(index);
}

std::size_t WalCommits::Read(Member& member, std::uint64_t offset, ByteSpan out) {
  if (offset != 0 && MustWaitToRead(member)) AwaitSync(member);
  if (member.slots.reads()) return wal_.ReadDatabase(offset, out);
  const ReaderLock reading(publishing_);
  return file_.Read(offset, out);
}

void WalCommits::Write(Member&, std::uint64_t offset, ByteView bytes) {
  wal_.database_size() = std::max(wal_.database_size().load(), offset + bytes.size());
}

std::size_t WalCommits::ReadWal(Member& member, std::uint64_t offset, ByteSpan out) {
  if (MustWaitToRead(member) && !wal_.IsInFirstPage(offset)) AwaitSync(member);
  return wal_.Read(offset, out);
}

// Any other size only drops dead frames, for journal_size_limit.
void WalCommits::TruncateWal(Member&, std::uint64_t size) {
  if (size == 0) wal_.Restart();
}

void WalCommits::SyncWal(Member& member) {
  if (member.slots.exclusive[kWriteSlot] && !member.OwnsWal() && WritersCompete() &&
      wal_.TryPostponeSync()) {
    member.awaits_sync = true;
    return;
  }
  wal_.Sync(member.slots.exclusive[kWriteSlot] || member.OwnsWal());
}

std::shared_ptr<WalIndex> WalCommits::Index() {
  const MutexLock lock(mutex_);
  if (!index_) index_ = std::make_shared<WalIndex>();
  return index_;
}

void WalCommits::Control(Member& member, int operation, void* /*argument*/) {
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO && member.OwnsWal()) wal_.Publish(&member);
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO) AwaitSync(member);
  if (operation == SQLITE_FCNTL_CKPT_START) wal_.BeginCheckpoint();
  if (operation == SQLITE_FCNTL_CKPT_DONE) wal_.EndCheckpoint();
}

int WalCommits::AfterSlotLock(Member& member, SlotRange range, bool exclusive) {
  if (!exclusive && range.first >= kFirstReadSlot) {
    wal_.snapshots().Begin(&member);
    member.awaits_sync = file_.has_postponed_sync();
  }
  if (exclusive && range.Has(kWriteSlot)) writing_thread_ = std::this_thread::get_id();
  if (exclusive && range.Has(kRecoverSlot)) wal_.Restart();
  return SQLITE_OK;
}

void WalCommits::AfterRefusal(SlotRange range) {
  if (may_share_syncs_ && range.Has(kWriteSlot) && writing_thread_ != std::this_thread::get_id()) {
    competing_until_ = LoggedFile::Clock::now() + kMemoryOfCompetition;
  }
}

void WalCommits::BeforeSlotUnlock(Member& member, SlotRange range) noexcept {
  if (range.Has(kWriteSlot) && member.slots.exclusive[kWriteSlot]) {
    Guarded(SQLITE_IOERR_SHMLOCK, [&] {
      const bool commits = std::exchange(indexed_commit_, false);
      if (commits) wal_.Publish(&member);
      wal_.Abort();
      if (!commits) AwaitSync(member);  // It may go on to read what its cache now holds.
    });
  }
  for (int slot = kFirstReadSlot; slot < SQLITE_SHM_NLOCK; ++slot) {
    if (range.Has(slot) && member.slots.shared[slot]) wal_.snapshots().End(&member);
  }
}

void WalCommits::Barrier(Member& member) {
  if (member.slots.exclusive[kWriteSlot] && file_.IsPrepared()) indexed_commit_ = true;
}

// Commits that overlap count as competition, as that is what sharing turns refusals into.
bool WalCommits::WritersCompete() {
  const LoggedFile::Clock::time_point now = LoggedFile::Clock::now();
  if (now >= competing_until_.load()) return false;
  if (file_.has_postponed_sync()) competing_until_ = now + kMemoryOfCompetition;
  return true;
}

void WalCommits::AwaitSync(Member& member) {
  if (!member.awaits_sync) return;
  file_.AwaitSync();
  member.awaits_sync = false;
}

}  // namespace flashbuf::sqlite
