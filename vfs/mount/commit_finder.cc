#include "vfs/mount/commit_finder.h"

#include <algorithm>

#include "base/fail.h"
#include "base/sizes.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/volume/host_volume.h"

namespace flashbuf::mount {
namespace {

using sqlite::Frame;
using sqlite::FrameNumber;
using sqlite::StockReason;

sqlite::WalScanner::Read ReaderOf(const HostFile& wal) {
  return [&wal](std::uint64_t offset, ByteSpan out) { return wal.Read(offset, out); };
}

// The log's recovery would not give a VFS above SQLite its chance to finish such pages.
void RequirePlainPages(std::uint64_t offset, ByteView bytes) {
  if (offset == 0 && sqlite::IsTransformed(bytes)) throw MustStepAside{StockReason::kTransformed};
}

// Sends a change of the schema home early, as the VFS does.
struct StagedFile {
  LoggedFile& file;

  void Write(std::uint64_t offset, ByteView bytes) {
    file.Write(offset, bytes);
    if (offset == 0) sqlite::ExpediteIfSchemaChanges(bytes, file);
  }
  void Truncate(std::uint64_t size) { file.Truncate(size); }
};

}  // namespace

CommitFinder::CommitFinder(const SharedFile& database, const Settings& settings, RamBudget& budget,
                           sqlite::Pacing& pacing, Notify notify)
    : store_{Backend::kFile, std::make_unique<HostVolume>(database, settings.device),
             database->path(), database},
      most_growth_(budget.for_each_database),
      syncs_at_intervals_(settings.sync_interval.has_value()),
      pacing_(pacing),
      file_(*store_.volume, store_.database, settings, std::move(notify)),
      view_(file_, budget) {}

void CommitFinder::Start(const HostFile* wal) {
  file_.StartLog();
  if (wal != nullptr) FindWalCommits(*wal);
  file_.Sync();
}

void CommitFinder::WriteDatabase(std::uint64_t offset, ByteView bytes, Ending ending) {
  RequirePlainPages(offset, bytes);
  RequireModestSize(offset + bytes.size());
  // Only from a write does SQLite report a full disk as such.
  if (const std::uint64_t end = offset + bytes.size();
      end > std::max(view_.size(), file_.Size()) && end - file_.Size() > FreeBytes()) {
    Fail(ErrorKind::kFull, "the disk has no room for the database to grow");
  }
  view_.Write(offset, bytes);
  EndUnjournaled(ending);
}

void CommitFinder::TruncateDatabase(std::uint64_t size, Ending ending) {
  if (size < sqlite::kDatabaseHeaderSize) throw MustStepAside{StockReason::kChangedAsAFile};
  RequireModestSize(size);
  view_.Truncate(size);
  EndUnjournaled(ending);
}

void CommitFinder::SyncDatabase() {
  if (is_journal_hot_) {
    syncs_at_journal_end_ = true;
    return;
  }
  last_commit_synced_ = SyncFollows::kYes;
  LogHeldWrites();
  RequestSync();
}

void CommitFinder::LogHeldWrites() {
  if (held_since_) Reconcile(nullptr, {});
}

void CommitFinder::SetJournalHot(bool is_hot, const HostFile* wal) {
  if (is_hot == is_journal_hot_) return;
  if (is_hot) {
    LogHeldWrites();
  } else {
    last_commit_synced_ = SyncFollows{syncs_at_journal_end_};
    Reconcile(wal, frames_);
    if (std::exchange(syncs_at_journal_end_, false)) RequestSync();
  }
  is_journal_hot_ = is_hot;
}

void CommitFinder::BeforeWalChange(const HostFile& wal, std::uint64_t offset) {
  LogHeldWrites();
  if (offset >= wal_.end()) return;
  sqlite::WalScanner kept;
  std::vector<Frame> frames;
  if (offset >= sqlite::kWalHeaderSize) {
    frames = kept.Advance(ReaderOf(wal), wal_.layout().PlaceOf(offset).frame - 1);
  }
  if (!frames_.empty()) Reconcile(&wal, frames);
  wal_ = kept;
  frames_ = std::move(frames);
}

std::uint64_t CommitFinder::FirstChange(const HostFile& wal, std::uint64_t offset,
                                        ByteView bytes) const {
  if (offset >= wal_.end()) return offset;
  Bytes old(AtMost(bytes.size(), wal_.end() - offset));
  (void)wal.Read(offset, old);
  const auto changed = std::ranges::mismatch(old, bytes).in1;
  return changed == old.end() ? wal_.end() : offset + (changed - old.begin());
}

void CommitFinder::AfterWalWrite(const HostFile& wal, std::uint64_t offset, std::size_t size) {
  const bool follows = std::exchange(end_of_wal_write_, offset + size) == offset;
  if (size == 0 || (wal_.end() != 0 && !MayEndCommit(wal, offset, size, follows))) return;
  try {
    FindWalCommits(wal);
  } catch (const Error&) {
    // The writer is told that this failed, so it must not count.
    wal.Truncate(std::max(offset, wal_.end()));
    throw;
  }
}

void CommitFinder::SyncWal(const HostFile& wal) {
  FindWalCommits(wal);
  RequestSync();
}

void CommitFinder::AwaitSync() {
  const ReaderLock lock(releasing_);
  file_.AwaitSync();
}

void CommitFinder::Tidy() noexcept {
  const ReaderLock lock(releasing_);
  if (!pages_to_retire_) file_.Tidy();
}

std::uint64_t CommitFinder::Growth() const {
  return view_.size() - std::min(view_.size(), file_.Size());
}

void CommitFinder::CatchUp(const HostFile* wal) {
  if (!is_journal_hot_) Reconcile(wal, frames_);
}

void CommitFinder::Rest() {
  LogHeldWrites();
  const WriterLock lock(releasing_);
  file_.Release();
  file_.EmptyPool();
  store_.volume->SyncNames();
}

void CommitFinder::Retire() {
  const WriterLock lock(releasing_);
  if (!pages_to_retire_) {
    std::vector<PageId> pages = view_.ChangedPages();
    file_.Release();
    pages_to_retire_ = std::move(pages);
  }
  view_.CopyTo(*store_.host_file, *pages_to_retire_);
  store_.host_file->Sync();
  store_.volume->SyncNames();
}

// Makes the LoggedFile the view with those first frames of the WAL laid over it.
void CommitFinder::Reconcile(const HostFile* wal, std::span<const Frame> frames) {
  const std::vector<PageId> pages = view_.ChangedPages();
  const bool has_changed = !pages.empty() || view_.size() != file_.Size();
  if (has_changed || !frames.empty()) {
    Commit([&] {
      StagedFile staged{file_};
      view_.CopyTo(staged, pages);
      if (!frames.empty()) StageFrames(*wal, wal_.layout(), 1, frames);
    });
  }
  if (has_changed) pacing_.CountBuffered(std::uint64_t{pages.size()} * DatabaseView::kPageSize);
  held_since_.reset();
  if (frames.empty()) view_.Rejoin();
}

// The kernel may split any write where one of its own pages ends.
bool CommitFinder::MayEndCommit(const HostFile& wal, std::uint64_t offset, std::size_t size,
                                bool follows_last_write) const {
  if (offset + size <= wal_.end()) return false;
  if (offset % DatabaseView::kPageSize == 0) return true;  // As all do that the kernel held back.
  const std::size_t end_within = wal_.layout().PlaceOf(offset + size).within;
  const bool ends_page = end_within == 0;
  const bool ends_header = end_within == sqlite::kFrameHeaderSize;
  // A header comes last only when the checksums are written again.
  const bool has_page_to_come = follows_last_write && size == sqlite::kFrameHeaderSize;
  return (ends_page || (ends_header && !has_page_to_come)) &&
         wal_.IsInCommitFrame(ReaderOf(wal), offset + size - 1);
}

void CommitFinder::FindWalCommits(const HostFile& wal) {
  sqlite::WalScanner advanced = wal_;
  const std::vector<Frame> found = advanced.Advance(ReaderOf(wal));
  if (!found.empty()) {
    frames_.reserve(std::bit_ceil(frames_.size() + found.size()));
    Commit([&] {
      StageFrames(wal, advanced.layout(), static_cast<FrameNumber>(frames_.size() + 1), found);
    });
    frames_.insert(frames_.end(), found.begin(), found.end());
    pacing_.CountBuffered(std::uint64_t{found.size()} * advanced.layout().page_size);
  }
  wal_ = advanced;
}

// A commit that shrinks the database leaves the LoggedFile long, as the view still needs those
// pages. SQLite goes by the size in the header, and cuts the file at its next checkpoint.
void CommitFinder::StageFrames(const HostFile& wal, const sqlite::WalLayout& layout,
                               FrameNumber first, std::span<const Frame> frames) {
  Bytes page(layout.page_size);
  StagedFile staged{file_};
  for (const Frame& frame : frames) {
    const std::uint64_t offset = std::uint64_t{frame.page} * page.size();
    RequireModestSize(offset + page.size());
    (void)wal.Read(layout.PageOf(first++), page);
    RequirePlainPages(offset, page);
    view_.Preserve(offset, page.size());
    if (view_.ram_bytes() > most_growth_) throw MustStepAside{StockReason::kOutgrewMemory};
    staged.Write(offset, page);
  }
  const std::uint64_t size = std::uint64_t{frames.back().commit_pages} * page.size();
  RequireModestSize(size);
  if (size > file_.StagedSize()) file_.Truncate(size);
}

void CommitFinder::EndUnjournaled(Ending ending) {
  if (is_journal_hot_ || !frames_.empty()) return;
  if (!held_since_) held_since_ = sqlite::Clock::now();
  if (ending == Ending::kThisWrite) LogHeldWrites();
}

// The LoggedFile would set space aside for a hole.
void CommitFinder::RequireModestSize(std::uint64_t size) const {
  if (size > file_.Size() + most_growth_) throw MustStepAside{StockReason::kOutgrewMemory};
}

template <typename Stage>
void CommitFinder::Commit(Stage stage) {
  try {
    stage();
    file_.Prepare(last_commit_synced_);
    if (last_commit_synced_ == SyncFollows::kYes) file_.ExpectSync();
  } catch (...) {
    file_.Abort();
    throw;
  }
  file_.Publish();
  is_tidy_due_ = std::exchange(last_commit_synced_, SyncFollows::kNo) == SyncFollows::kNo;
}

void CommitFinder::RequestSync() {
  last_commit_synced_ = SyncFollows::kYes;
  is_tidy_due_ = true;
  if (syncs_at_intervals_) return file_.SyncInTime();
  file_.PostponeSync();
  is_sync_due_ = true;
}

}  // namespace flashbuf::mount
