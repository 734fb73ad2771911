#include "vfs/sqlite/call.h"

#include "base/invariant.h"

namespace flashbuf::sqlite {

// The analysis cannot follow a lock that an object holds for its life, so what needs `calls_` here
// is unchecked.
Sharing::Call::Call(Sharing& sharing, Member* member) FLASHBUF_UNCHECKED : sharing_(sharing),
                                                                           member_(member) {
  Watcher::Enter(&sharing.owner_);
  sharing.calls_.lock_shared();
  began_current_ = member == nullptr || member->standing == Member::Standing::kCurrent;
}

Sharing::Call::~Call() FLASHBUF_UNCHECKED {
  if (!began_current_) {
    if (!member_->IsUsingWal()) member_->standing = Member::Standing::kCurrent;
    if (member_->standing == Member::Standing::kCurrent) sharing_.attention_ = true;
  }
  sharing_.calls_.unlock_shared();
  if (offers_ || sharing_.attention_.load(std::memory_order_relaxed)) {
    sharing_.Settle(offers_ ? member_ : nullptr);
  }
  Watcher::Enter(nullptr);
}

Protocol& Sharing::Call::protocol() const FLASHBUF_UNCHECKED {
  if (member_->standing == Member::Standing::kStraggling) {
    FLASHBUF_INVARIANT(sharing_.state_ == State::kFinishing && sharing_.late_);
    return *sharing_.late_;
  }
  if (!sharing_.buffer_ || sharing_.late_) return sharing_.stock_;
  if (has_wal()) return sharing_.buffer_->wal;
  return sharing_.buffer_->journal;
}

Buffer* Sharing::Call::buffer() const FLASHBUF_UNCHECKED {
  return sharing_.state_ == State::kBuffering ? sharing_.buffer_.get() : nullptr;
}

MemoryJournal* Sharing::Call::journal() const FLASHBUF_UNCHECKED {
  return sharing_.buffer_ && !sharing_.late_ ? &sharing_.buffer_->journal.journal() : nullptr;
}

std::uint64_t Sharing::Call::spells() const FLASHBUF_UNCHECKED { return sharing_.spells_; }

bool Sharing::Call::FindsSeal() const {
  return !sharing_.is_alone_ && sharing_.state_ == State::kStock && sharing_.IsSealed();
}

Result Sharing::Call::Measure(LogStats& log) const FLASHBUF_UNCHECKED {
  Result result{.settings = sharing_.settings_, .sharing = sharing_.pacing_.stats()};
  sharing_.figures_.Read(sharing_.buffer_ ? &sharing_.buffer_->file : nullptr, result, log);
  return result;
}

bool Sharing::Call::OpenWal() const {
  const MutexLock lock(sharing_.members_mutex_);
  bool writable = true;
  if (buffer() == nullptr) {
    writable = sharing_.stock_.wal().IsWritable();
  } else if (!has_wal()) {
    buffer()->wal.Restart();
  }
  ++sharing_.wal_users_;
  member_->has_wal = true;
  return writable;
}

void Sharing::Call::CloseWal() const {
  const MutexLock lock(sharing_.members_mutex_);
  member_->has_wal = false;
  if (--sharing_.wal_users_ > 0) return;
  sharing_.stock_.CloseWal();
  if (buffer() != nullptr) buffer()->wal.Restart();
}

void Sharing::Call::Committed(bool was_buffered, std::uint64_t bytes) {
  if (was_buffered) return sharing_.pacing_.CountBuffered(bytes);
  offers_ = sharing_.pacing_.CountStock(bytes) || sharing_.offers_at_once_;
}

void Sharing::Call::EmptiedWal() {
  if (sharing_.is_alone_) return;
  sharing_.pacing_.Checkpointed();
  sharing_.Want(StockReason::kCheckpoint);
}

void Sharing::Call::BeforeUnlock() const FLASHBUF_UNCHECKED {
  if (sharing_.state_ == State::kFinishing && !sharing_.late_ && sharing_.buffer_->file.has_log()) {
    (void)sharing_.locks_.Exclude();  // It has the EXCLUSIVE lock, so this cannot be refused.
  }
}

}  // namespace flashbuf::sqlite
