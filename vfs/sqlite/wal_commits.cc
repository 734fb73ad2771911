#include "vfs/sqlite/wal_commits.h"

#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {

void WalCommits::Restart(std::shared_ptr<WalIndex> index) {
  wal_.Restart();
  const MutexLock lock(mutex_);
  index_ = std::move(index);
}

std::size_t WalCommits::Read(Member& member, std::uint64_t offset, ByteSpan out) {
  if (member.slots.reads()) return wal_.ReadDatabase(offset, out);
  const ReaderLock reading(publishing_);
  return file_.Read(offset, out);
}

void WalCommits::Write(Member&, std::uint64_t offset, ByteView bytes) {
  wal_.database_size() = std::max(wal_.database_size().load(), offset + bytes.size());
}

// Any other size only drops dead frames, for journal_size_limit.
void WalCommits::TruncateWal(Member&, std::uint64_t size) {
  if (size == 0) wal_.Restart();
}

void WalCommits::SyncWal(Member& member) {
  wal_.Sync(member.slots.exclusive[kWriteSlot] || member.OwnsWal());
}

std::shared_ptr<WalIndex> WalCommits::Index() {
  const MutexLock lock(mutex_);
  if (!index_) index_ = std::make_shared<WalIndex>();
  return index_;
}

void WalCommits::Control(Member& member, int operation, void* /*argument*/) {
  if (operation == SQLITE_FCNTL_COMMIT_PHASETWO && member.OwnsWal()) wal_.Publish(&member);
  if (operation == SQLITE_FCNTL_CKPT_START) wal_.BeginCheckpoint();
  if (operation == SQLITE_FCNTL_CKPT_DONE) wal_.EndCheckpoint();
}

int WalCommits::AfterSlotLock(Member& member, SlotRange range, bool exclusive) {
  if (!exclusive && range.first >= kFirstReadSlot) wal_.snapshots().Begin(&member);
  if (exclusive && range.Has(kRecoverSlot)) wal_.Restart();
  return SQLITE_OK;
}

void WalCommits::BeforeSlotUnlock(Member& member, SlotRange range) noexcept {
  if (range.Has(kWriteSlot) && member.slots.exclusive[kWriteSlot]) {
    Guarded(SQLITE_IOERR_SHMLOCK, [&] {
      if (std::exchange(indexed_commit_, false)) wal_.Publish(&member);
      wal_.Abort();
    });
  }
  for (int slot = kFirstReadSlot; slot < SQLITE_SHM_NLOCK; ++slot) {
    if (range.Has(slot) && member.slots.shared[slot]) wal_.snapshots().End(&member);
  }
}

void WalCommits::Barrier(Member& member) {
  if (member.slots.exclusive[kWriteSlot] && file_.IsPrepared()) indexed_commit_ = true;
}

}  // namespace flashbuf::sqlite
