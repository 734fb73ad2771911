#include "vfs/sqlite/virtual_wal.h"

#include <limits>

#include "base/invariant.h"
#include "base/sizes.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

void ZeroAfter(std::size_t size, ByteSpan out) { ClearBytes(out.subspan(size)); }

}  // namespace

bool ReadersMayGoBack() { return CompileOption("ENABLE_SNAPSHOT").has_value(); }

std::size_t VirtualWal::Read(std::uint64_t offset, ByteSpan out) {
  const ReaderLock reading(publishing_);
  if (layout_.page_size == 0) return 0;
  if (offset < kWalHeaderSize || layout_.PlaceOf(offset).within < kFrameHeaderSize) {
    // Headers are read only to work out checksums that nothing will ever check.
    ZeroAfter(0, out);
    return out.size();
  }
  const auto [frame, within] = layout_.PlaceOf(offset);
  const std::optional<PageId> page = FindPage(frame);
  if (!page) return 0;
  if (checkpointer_ == std::this_thread::get_id()) {
    checkpointed_ = std::max(checkpointed_.load(), frame);
  } else {
    ReadAsOf(frame, *page * layout_.page_size + within - kFrameHeaderSize, out);
  }
  return out.size();
}

void VirtualWal::Write(std::uint64_t offset, ByteView bytes) {
  std::size_t page_size = 0;
  {
    const MutexLock lock(staging_);
    const WalWrites::Meaning write = writes_.Next(offset, bytes);
    if (write.kind == WalWrites::Kind::kPadding) staged_.push_back(staged_.back());
    if (write.kind == WalWrites::Kind::kNewFrame || write.kind == WalWrites::Kind::kRewrite) {
      WritePage(write, bytes);
    }
    if (write.kind != WalWrites::Kind::kRestart) return;
    page_size = writes_.layout().page_size;
  }
  Restart(page_size);
}

void VirtualWal::Sync(bool by_writer) {
  if (!by_writer) return file_.SyncInTime();
  const MutexLock lock(staging_);
  if (!prepared_pages_) return file_.SyncInTime();
  last_commit_synced_ = SyncFollows::kYes;
  try {
    file_.SyncInTime();
  } catch (...) {
    AbortStaged();  // Under locking_mode=EXCLUSIVE no later call would say so.
    throw;
  }
}

bool VirtualWal::TryPostponeSync() {
  const MutexLock lock(staging_);
  if (!prepared_pages_ || changes_header_) return false;
  last_commit_synced_ = SyncFollows::kYes;
  file_.PostponeSync();
  return true;
}

bool VirtualWal::WouldTransform(std::uint64_t offset, ByteView bytes) {
  if (bytes.size() < kDatabaseHeaderSize || IsEncoded(bytes) || !IsTransformed(bytes)) return false;
  const MutexLock lock(staging_);
  const WalWrites::Meaning write = WalWrites(writes_).Next(offset, bytes);
  const std::size_t index = write.number - committed_ - 1;
  if (write.kind == WalWrites::Kind::kRewrite) return index < staged_.size() && staged_[index] == 0;
  return write.kind == WalWrites::Kind::kNewFrame && write.frame.page == 0;
}

std::uint64_t VirtualWal::Size() {
  const MutexLock lock(staging_);
  if (writes_.layout().page_size == 0) return 0;
  return writes_.layout().StartOf(static_cast<FrameNumber>(committed_ + staged_.size() + 1));
}

void VirtualWal::Restart(std::size_t page_size) {
  Abort();
  const WriterLock publishing(publishing_);
  const MutexLock lock(staging_);
  layout_ = {page_size};
  writes_ = WalWrites(page_size);
  frames_.clear();
  history_.Restart(page_size);
  snapshots_.Restart();
  committed_ = checkpointed_ = 0;
  database_size_ = file_.Size();
}

void VirtualWal::Continue(WalPast past) {
  Restart(past.contents.layout.page_size);
  const WriterLock publishing(publishing_);
  for (const Frame& frame : past.contents.frames) frames_.push_back(frame.page);
  history_ = std::move(past.history);
  committed_ = static_cast<FrameNumber>(frames_.size());
  checkpointed_ = past.checkpointed;
  snapshots_.SetPresent({committed_, committed_});
}

std::size_t VirtualWal::ReadDatabase(std::uint64_t offset, ByteSpan out) {
  const ReaderLock reading(publishing_);
  const std::size_t page_size = layout_.page_size;
  if (page_size == 0) return file_.Read(offset, out);
  // A longer read is a first look at the header, by a connection that has guessed the page size.
  const ByteSpan part = out.first(AtMost(out.size(), page_size - offset % page_size));
  ReadAsOf(checkpointed_, offset, part);
  ZeroAfter(part.size(), out);
  return out.size();
}

std::optional<PageId> VirtualWal::PageOf(FrameNumber frame) {
  const ReaderLock reading(publishing_);
  return FindPage(frame);
}

bool VirtualWal::IsInFirstPage(std::uint64_t offset) {
  const ReaderLock reading(publishing_);
  return layout_.page_size != 0 && offset >= kWalHeaderSize &&
         FindPage(layout_.PlaceOf(offset).frame) == PageId{0};
}

VirtualWal::Uncommitted VirtualWal::uncommitted() {
  const MutexLock lock(staging_);
  FLASHBUF_INVARIANT(!prepared_pages_);
  return {committed_, staged_, writes_};
}

void VirtualWal::Publish(const void* writer) {
  {
    const WriterLock publishing(publishing_);
    const MutexLock lock(staging_);
    if (!prepared_pages_) return;
    std::vector<Snapshots::Range> readers = snapshots_.AllBut(writer);
    if (readers_may_go_back_) {
      readers.push_back({checkpointed_, std::numeric_limits<FrameNumber>::max()});
    }
    const std::size_t page_size = layout_.page_size;
    frames_.insert(frames_.end(), staged_.begin(), staged_.end());
    history_.Prune(readers);
    history_.NoteCommit(
        {committed_ + 1, staged_, file_.Size() / page_size, *prepared_pages_}, readers,
        [&](PageId page, ByteSpan out) { ZeroAfter(file_.Peek(page * page_size, out), out); });
    file_.Publish();
    committed_ = static_cast<FrameNumber>(frames_.size());
    DropStaged();
    snapshots_.MoveToPresent(writer);
  }
  file_.Tidy();
}

void VirtualWal::Abort() {
  const MutexLock lock(staging_);
  AbortStaged();
}

std::optional<PageId> VirtualWal::FindPage(FrameNumber frame) {
  FLASHBUF_INVARIANT(frame > 0 && committed_ == frames_.size());
  if (frame <= committed_) return frames_[frame - 1];
  const MutexLock lock(staging_);
  if (frame - committed_ > staged_.size()) return std::nullopt;
  return staged_[frame - committed_ - 1];
}

void VirtualWal::ReadAsOf(FrameNumber as_of, std::uint64_t offset, ByteSpan out) {
  const PageId page = offset / layout_.page_size;
  if (as_of > committed_) {
    ZeroAfter(file_.ReadStaged(offset, out), out);
  } else if (history_.IsCurrent(page, as_of)) {
    ZeroAfter(file_.Read(offset, out), out);
  } else {
    history_.Read(page, as_of, OffsetWithin(offset, layout_.page_size), out);
  }
}

void VirtualWal::WritePage(const WalWrites::Meaning& write, ByteView bytes) {
  RequireKnownWrite(write.number > committed_);
  const std::size_t index = write.number - committed_ - 1;
  if (write.kind == WalWrites::Kind::kNewFrame) {
    const WalWrites announced = writes_;
    Rewind(index);
    writes_ = announced;
    staged_.push_back(write.frame.page);
  }
  RequireKnownWrite(index < staged_.size() && !prepared_pages_);
  try {
    file_.Write(std::uint64_t{staged_[index]} * bytes.size(), bytes);
    if (staged_[index] == 0) {
      ExpediteIfSchemaChanges(bytes, file_);
      changes_header_ = ChangesProgramsFields(bytes, file_);
    }
    if (write.frame.commit_pages == 0) return;

    // Every page is final now, though SQLite may yet rewrite checksums, sync, or fail.
    prepared_pages_ = write.frame.commit_pages;
    snapshots_.SetPresent({committed_, write.number});
    file_.Truncate(std::uint64_t{write.frame.commit_pages} * bytes.size());
    file_.Prepare(std::exchange(last_commit_synced_, SyncFollows::kNo));
  } catch (...) {
    if (write.frame.commit_pages != 0) AbortStaged();
    throw;
  }
}

// A rollback makes no call; it shows when frames are written anew. A page has only one frame in a
// transaction, until the commit frame, so a dropped frame's page is as committed.
void VirtualWal::Rewind(std::size_t kept) {
  if (kept == 0) return AbortStaged();
  RequireKnownWrite(kept <= staged_.size() && !prepared_pages_);
  for (; staged_.size() > kept; staged_.pop_back()) {
    Bytes page(writes_.layout().page_size);
    const std::uint64_t offset = std::uint64_t{staged_.back()} * page.size();
    ZeroAfter(file_.Peek(offset, page), page);
    file_.Write(offset, page);
  }
}

void VirtualWal::DropStaged() {
  staged_.clear();
  prepared_pages_.reset();
  changes_header_ = false;
  writes_.EndTransaction();
  snapshots_.SetPresent({committed_, committed_});
}

void VirtualWal::AbortStaged() {
  if (staged_.empty()) return;
  DropStaged();
  // SQLite has its error already, or wanted the rollback. The next commit retries the revocation.
  Guarded(SQLITE_IOERR, [&] { file_.Abort(); });
  file_.Tidy();
}

}  // namespace flashbuf::sqlite
