// A database's part in its clients' calls.
#include "vfs/mount/database.h"

#include <flashbuf/error.h>

#include "base/byte_io.h"
#include "vfs/sqlite/super_journal.h"

namespace flashbuf::mount {
namespace {

using sqlite::StockReason;

// Whether that write, which may be the rest of a split one, has ended the journal as those of a
// transaction over several databases end.
bool NamesSuperJournal(const HostFile& journal, std::uint64_t offset, ByteView bytes) {
  using sqlite::kJournalMagic;
  std::array<std::byte, kJournalMagic.size()> last{};
  const std::uint64_t end = offset + bytes.size();
  return end > last.size() && AsText(bytes).ends_with(kJournalMagic.back()) &&
         journal.Read(end - last.size(), last) == last.size() && AsText(last) == kJournalMagic;
}

bool IsCommitFrameHeader(ByteView bytes) {
  return bytes.size() == sqlite::kFrameHeaderSize && sqlite::BigEndianAt(bytes, 4) != 0;
}

// As the folder's user knows it.
std::string ShownPath(const HostFile& folder, const std::string& name) {
  std::error_code ignored;
  return std::filesystem::read_symlink(PathTo(folder), ignored) / name;
}

// For a message, in which the path of PathTo would mean nothing.
std::string WithoutPathTo(const HostFile& folder, std::string_view message) {
  const std::string path = PathTo(folder) / "";
  std::string text(message);
  for (std::size_t at = 0; (at = text.find(path, at)) != std::string::npos;) {
    text.erase(at, path.size());
  }
  return text;
}

timespec Now() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME, &now);
  return now;
}

}  // namespace

Database::Database(Commons& commons, Nodes& nodes, Node& node)
    : commons_(commons),
      node_(node.shared_from_this()),
      folder_(nodes.Place(*node.parent)),
      companions_(nodes, commons.budget, node),
      status_(ShownPath(*folder_, node.name), node.identity,
              sqlite::DiskMeter(node.identity.device == nodes.root().identity.device ? commons.disk
                                                                                     : nullptr)),
      pacing_(Store{.host_file = node.file}, status_),
      overhead_(commons.budget) {
  node.keeps_name = true;
}

Database::~Database() { node_->keeps_name = false; }

bool Database::Hides(Role role) const {
  if (role == Role::kLog || role == Role::kSpill) return !is_stock();
  return state_ == State::kBuffering && (role == Role::kJournal || role == Role::kWal);
}

void Database::Claim() {
  if (is_stock() && node_->handles == 1) companions_.ForgetWritesOnDisk();
  const HostFile& file = *node_->file;
  if (file.TryLock(file.IsWritable() ? LockKind::kExclusive : LockKind::kShared, 0, 0)) return;
  Report("a program that does not go through the mount has it locked");
  Refuse(EBUSY, node_->name);
}

std::size_t Database::Read(std::uint64_t offset, ByteSpan out) {
  try {
    return finder_->view().Read(offset, out);
  } catch (const Error& error) {
    Report(error.what());
    Refuse(EIO, node_->name);
  }
}

void Database::Amend(Status& status) const {
  status.st_size = static_cast<off_t>(finder_->view().size());
  status.st_blocks = static_cast<blkcnt_t>(DivideUp(finder_->view().size(), 512));
  status.st_mtim = status.st_ctim = modified_;
}

bool Database::Write(Role role, const Handle& handle, std::uint64_t offset, ByteView bytes) {
  if (role != Role::kIndex) status_.Add(&sqlite::StatusRecord::engine_bytes, bytes.size());
  const bool is_done = IfBuffering([&] {
    if (role != Role::kDatabase) return WriteCompanion(role, offset, bytes);
    RequireRam(finder_->view().RamNeededFor(offset, bytes.size()));
    modified_ = Now();
    finder_->WriteDatabase(offset, bytes, EndingFor(&handle));
  });
  if (is_done) return true;
  companions_.NoteWriteOnDisk(role, offset + bytes.size(),
                              /*starts_again=*/offset == 0 && !commons_.is_write_back);
  // What the kernel has held back is one commit or more.
  if (role == Role::kWal && (commons_.is_write_back || IsCommitFrameHeader(bytes))) {
    wal_writer_ = handle.user;
    CountStockCommit();
  }
  return false;
}

bool Database::Truncate(Role role, const Handle* handle, std::uint64_t size) {
  return IfBuffering([&] {
    if (role == Role::kDatabase) {
      RequireSqlite();
      modified_ = Now();
      return finder_->TruncateDatabase(size, EndingFor(handle));
    }
    Node& companion = *companions_.node(role);
    if (size < companion.ram->bytes() && (role == Role::kWal || size == 0)) {
      BeforeCompanionChange(role, size, /*leaves_journal_hot=*/false);
    }
    companion.file->Truncate(size);
    companion.ram->Set(std::min(size, companion.ram->bytes()));
  });
}

bool Database::Sync(Role role, Handle& handle) {
  handle.synced_in_era = era_;
  const bool is_done = IfBuffering([&] {
    if (role == Role::kDatabase) finder_->SyncDatabase();
    if (role == Role::kWal) finder_->SyncWal(*companions_.file(role));
  });
  // In WAL mode it is a checkpoint.
  if (!is_done && role == Role::kDatabase && handle.writes && !companions_.HasWalOnDisk()) {
    CountStockCommit();
  }
  return is_done;
}

Node* Database::Create(Role role, mode_t mode, const Caller& caller) {
  if (role == Role::kIndex && companions_.node(Role::kWal) == nullptr) return nullptr;
  Node* made = nullptr;
  (void)IfBuffering([&] {
    if (role > Role::kIndex) throw MustStepAside{StockReason::kChangedAsAFile};
    try {
      made = &companions_.Create(role, mode, caller);
    } catch (const Error& error) {
      Report(error.what());
      throw MustStepAside{StockReason::kFailure};
    }
  });
  return made;
}

bool Database::Remove(Role role) {
  if (is_buffering() && companions_.node(role) == nullptr) return false;
  return IfBuffering([&] {
    if (companions_.node(role)->ram->bytes() > 0) {
      BeforeCompanionChange(role, 0, /*leaves_journal_hot=*/false);
    }
    companions_.Remove(role);
  });
}

void Database::Conclude(Later& later) {
  last_call_ = Clock::now();
  if (is_take_over_due_) TryTakeOver();
  wal_writer_.reset();
  if (state_ != State::kBuffering) return;
  if (finder_->TakeSyncDue()) later.before_reply = [finder = finder_] { finder->AwaitSync(); };
  if (finder_->TakeTidyDue()) later.after_reply = [finder = finder_] { finder->Tidy(); };
}

void Database::NoteClosedWriter() noexcept {
  try {
    if (state_ == State::kBuffering && node_->writers.empty()) finder_->LogHeldWrites();
  } catch (const std::exception& error) {
    Report(error.what());
  }
}

// A failure keeps its cause for the mount's owner, as a client can be given only a number.
template <typename Call>
bool Database::IfBuffering(Call call) {
  try {
    if (state_ == State::kLeaving) Leave();
    if (state_ == State::kStock) return false;
    try {
      companions_.ClearDisk();
      call();
      return true;
    } catch (const MustStepAside& must) {
      StepAside(must.reason);
      return false;
    }
  } catch (const Error& error) {
    Report(error.what());
    Refuse(error.kind() == ErrorKind::kFull ? ENOSPC : EIO, node_->name);
  }
}

void Database::WriteCompanion(Role role, std::uint64_t offset, ByteView bytes) {
  Node& companion = *companions_.node(role);
  const std::uint64_t live_bytes = std::max(companion.ram->bytes(), offset + bytes.size());
  RequireRam(live_bytes - companion.ram->bytes());
  if (role == Role::kWal) {
    BeforeCompanionChange(role, finder_->FirstChange(*companion.file, offset, bytes), false);
  } else if (offset == 0 && !bytes.empty()) {
    BeforeCompanionChange(role, 0, /*leaves_journal_hot=*/bytes[0] != std::byte{0});
  }
  companion.ram->Set(live_bytes);
  companion.file->Write(offset, bytes);
  if (role == Role::kWal) finder_->AfterWalWrite(*companion.file, offset, bytes.size());
  if (role == Role::kJournal && NamesSuperJournal(*companion.file, offset, bytes)) {
    throw MustStepAside{StockReason::kSeveralDatabases};
  }
}

void Database::BeforeCompanionChange(Role role, std::uint64_t offset, bool leaves_journal_hot) {
  if (role == Role::kIndex) return;
  RequireSqlite();
  if (role == Role::kWal) return finder_->BeforeWalChange(*companions_.file(role), offset);
  finder_->SetJournalHot(leaves_journal_hot, companions_.file(Role::kWal));
}

// Otherwise it is a restore, say. Or it is someone who may write to the folder and not to the
// database, and whose WAL must therefore not be applied.
void Database::RequireSqlite() const {
  if (node_->writers.empty()) throw MustStepAside{StockReason::kChangedAsAFile};
}

// A rollback needs no more, and so is not refused on a disk that is too full to step aside.
void Database::RequireRam(std::uint64_t more) const {
  const std::uint64_t held = companions_.ram_bytes() + finder_->view().ram_bytes();
  if (more > 0 &&
      (held + more > commons_.budget.for_each_database || !commons_.budget.Allows(more))) {
    throw MustStepAside{StockReason::kOutgrewMemory};
  }
}

CommitFinder::Ending Database::EndingFor(const Handle* handle) const {
  return handle != nullptr && handle->synced_in_era == era_ ? CommitFinder::Ending::kNextSync
                                                            : CommitFinder::Ending::kThisWrite;
}

void Database::CountStockCommit() {
  has_commits_ = true;
  is_take_over_due_ = pacing_.CountStock(0);
}

void Database::Report(std::string_view news) const {
  commons_.notify(ShownPath(*folder_, node_->name) + ": " + WithoutPathTo(*folder_, news));
}

}  // namespace flashbuf::mount
