#pragma once

#include "vfs/sqlite/protocol.h"
#include "vfs/volume/store.h"

namespace flashbuf::sqlite {

// The files that SQLite keeps beside a database.
enum class Companion : std::uint8_t { kJournal, kWal };

[[nodiscard]] constexpr std::string_view SuffixOf(Companion companion) {
  return companion == Companion::kJournal ? "-journal" : "-wal";
}

// A real journal or WAL. Its first sync covers its name too, if it may be new.
class StockCompanion {
 public:
  StockCompanion(Volume& volume, const std::string& name, IfMissing missing);

  [[nodiscard]] File& file() const { return *file_; }
  [[nodiscard]] bool IsWritable() const;
  void Write(std::uint64_t offset, ByteView bytes) { file_->Write(offset, bytes, {Cause::kLog}); }
  void Sync();

 private:
  Volume& volume_;
  std::atomic<bool> name_is_unsynced_;
  const std::unique_ptr<File> file_;
};

// SQLite's own I/O, passed to the volume unchanged: the real database file, journal, WAL and
// wal-index. Thread-safe.
class StockFiles final : public Protocol {
 public:
  // Unless `is_shared`, no other process can have the store open, and the wal-index is in RAM.
  StockFiles(const Store& store, bool is_shared);

  [[nodiscard]] File& database() const { return *database_; }
  [[nodiscard]] std::string NameOf(Companion companion) const;
  // To SQLite an empty file is as good as none.
  [[nodiscard]] bool Exists(Companion companion) const;
  [[nodiscard]] std::unique_ptr<StockCompanion> OpenJournal(IfMissing missing) const;
  void Remove(Companion companion, bool durably);
  void RemoveIndexFile();

  // The WAL, which is opened or made if need be, and stays open until CloseWal.
  [[nodiscard]] StockCompanion& wal();
  [[nodiscard]] bool HasWalOpen();
  void CloseWal();
  void OnlyReadIndex() { only_read_index_ = true; }

  std::size_t Read(Member& member, std::uint64_t offset, ByteSpan out) override;
  void Write(Member& member, std::uint64_t offset, ByteView bytes) override;
  void Truncate(Member& member, std::uint64_t size) override;
  void Sync(Member& member) override;
  std::uint64_t Size(Member& member) override;
  std::size_t ReadWal(Member& member, std::uint64_t offset, ByteSpan out) override;
  void WriteWal(Member& member, std::uint64_t offset, ByteView bytes) override;
  void TruncateWal(Member& member, std::uint64_t size) override;
  void SyncWal(Member& member) override;
  std::uint64_t WalSize() override;
  std::shared_ptr<WalIndex> Index() override;

 private:
  const Store& store_;
  Volume& volume_;
  const bool is_shared_;
  const std::unique_ptr<File> database_;
  std::atomic<bool> only_read_index_ = false;

  Mutex mutex_;
  std::unique_ptr<StockCompanion> wal_ FLASHBUF_GUARDED_BY(mutex_);
  std::shared_ptr<WalIndex> index_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
