#include "vfs/sqlite/stock_files.h"

namespace flashbuf::sqlite {

// Another process may have made the file on the host, and not yet synced its name.
StockCompanion::StockCompanion(Volume& volume, const std::string& name, IfMissing missing)
    : volume_(volume),
      name_is_unsynced_(missing == IfMissing::kCreate &&
                        (!volume.blocks_are_atomic() || !volume.Exists(name))),
      file_(volume.Open(name, missing)) {}

bool StockCompanion::IsWritable() const {
  const HostFile* host = file_->host_file();
  return host == nullptr || host->IsWritable();
}

void StockCompanion::Sync() {
  file_->Sync();
  if (name_is_unsynced_) volume_.SyncNames();
  name_is_unsynced_ = false;
}

StockFiles::StockFiles(const Store& store, bool is_shared)
    : store_(store),
      volume_(*store.volume),
      is_shared_(is_shared),
      database_(volume_.Open(store.database, IfMissing::kFail)) {}

std::string StockFiles::NameOf(Companion companion) const {
  return store_.database + std::string(SuffixOf(companion));
}

bool StockFiles::Exists(Companion companion) const { return volume_.HasBytes(NameOf(companion)); }

std::unique_ptr<StockCompanion> StockFiles::OpenJournal(IfMissing missing) const {
  return std::make_unique<StockCompanion>(volume_, NameOf(Companion::kJournal), missing);
}

void StockFiles::Remove(Companion companion, bool durably) {
  if (!volume_.Exists(NameOf(companion))) return;
  volume_.Remove(NameOf(companion));
  if (durably) volume_.SyncNames();
}

void StockFiles::RemoveIndexFile() {
  std::error_code ignored;  // Whoever next uses one that stays will empty it.
  if (store_.host_file) std::filesystem::remove(store_.database + "-shm", ignored);
}

StockCompanion& StockFiles::wal() {
  const MutexLock lock(mutex_);
  if (!wal_) {
    wal_ = std::make_unique<StockCompanion>(volume_, NameOf(Companion::kWal), IfMissing::kCreate);
  }
  return *wal_;
}

bool StockFiles::HasWalOpen() {
  const MutexLock lock(mutex_);
  return wal_ != nullptr;
}

void StockFiles::CloseWal() {
  const MutexLock lock(mutex_);
  wal_.reset();
  index_.reset();
}

std::size_t StockFiles::Read(Member&, std::uint64_t offset, ByteSpan out) {
  return database_->Read(offset, out);
}

void StockFiles::Write(Member&, std::uint64_t offset, ByteView bytes) {
  database_->Write(offset, bytes, {Cause::kWriteBack});
}

void StockFiles::Truncate(Member&, std::uint64_t size) { database_->Truncate(size); }

void StockFiles::Sync(Member&) { database_->Sync(); }

// SQLite's own VFS takes a file of one byte for an empty one.
std::uint64_t StockFiles::Size(Member&) {
  const std::uint64_t size = database_->Size();
  return size == 1 ? 0 : size;
}

std::size_t StockFiles::ReadWal(Member&, std::uint64_t offset, ByteSpan out) {
  return wal().file().Read(offset, out);
}

void StockFiles::WriteWal(Member&, std::uint64_t offset, ByteView bytes) {
  wal().Write(offset, bytes);
}

void StockFiles::TruncateWal(Member&, std::uint64_t size) { wal().file().Truncate(size); }

void StockFiles::SyncWal(Member&) { wal().Sync(); }

std::uint64_t StockFiles::WalSize() { return wal().file().Size(); }

std::shared_ptr<WalIndex> StockFiles::Index() {
  const MutexLock lock(mutex_);
  if (!index_) {
    index_ = is_shared_ ? std::make_shared<WalIndex>(*store_.host_file, only_read_index_)
                        : std::make_shared<WalIndex>();
  }
  return index_;
}

}  // namespace flashbuf::sqlite
