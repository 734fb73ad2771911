#pragma once

#include "vfs/sqlite/database.h"
#include "vfs/sqlite/file_options.h"
#include "vfs/sqlite/open_file.h"

namespace flashbuf::sqlite {

// A file control of our own. Its argument is a Database**.
inline constexpr int kGetDatabaseControl = 0x666c6201;

// A database file as one connection has it open. It keeps the connection's locks and its view of
// the wal-index, and gives each call to the Protocol that the database's state calls for. Those
// that return an int return a result code.
class Connection final : public OpenFile {
 public:
  // `name` is the one that SQLite opened it by.
  Connection(std::shared_ptr<Database> database, const char* name, bool read_only);
  ~Connection() override;

  std::size_t Read(std::uint64_t offset, ByteSpan out) override;
  void Write(std::uint64_t offset, ByteView bytes) override;
  void Truncate(std::uint64_t size) override;
  void Sync() override;
  std::uint64_t Size() override;
  void Close() override;
  [[nodiscard]] Connection* AsConnection() override { return this; }
  [[nodiscard]] int Control(int operation, void* argument);

  // Puts map() in use, if the file is plain.
  void UseMap();
  void EndUseOfMap();
  [[nodiscard]] FileMap& map() { return member_.map; }

  [[nodiscard]] int Lock(int level);
  void Unlock(int level);
  [[nodiscard]] bool IsReserved() { return sharing_.locks().IsReserved(); }

  [[nodiscard]] int MapIndex(int region, bool extend, void volatile** address);
  void UnmapIndex();
  [[nodiscard]] int LockSlots(SlotRange range, bool exclusive);
  void UnlockSlots(SlotRange range);
  void Barrier();

  [[nodiscard]] Database& database() const { return *database_; }
  [[nodiscard]] const std::shared_ptr<Database>& shared_database() const { return database_; }
  // Any thread may ask.
  [[nodiscard]] bool HasExclusiveLock() const {
    return sharing_.locks().LevelOf(member_.lock_level) == SQLITE_LOCK_EXCLUSIVE;
  }
  [[nodiscard]] FileOptions& options() { return options_; }
  void SetWiping(bool wipes) { sharing_.SetWiping(member_, wipes); }
  [[nodiscard]] bool wipes() const { return member_.wipes_deleted; }

  // Only ever compared, as the connection that it names may have closed.
  std::atomic<const sqlite3*> handle = nullptr;

 private:
  friend class WalFile;
  using Call = Sharing::Call;
  // What the open transaction has written, for the counts.
  struct Wrote {
    std::uint64_t bytes = 0;
    bool was_buffered = false;
  };

  void NoteWrite(const Call& call, std::uint64_t bytes);
  void EndTransaction(Call& call);
  void RequireSnapshot() const;
  void GiveUpSlots(const Call& call, SlotRange range);

  const std::shared_ptr<Database> database_;
  Sharing& sharing_;
  const bool read_only_;
  Member member_;
  FileOptions options_;
  Wrote wrote_;
  bool holds_write_slot_ = false;  // As `member_` says, but readable outside a Call.
};

}  // namespace flashbuf::sqlite
