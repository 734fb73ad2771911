// The journal and the WAL as SQLite has them open. Either may be real at one call and virtual at
// the next.
#pragma once

#include "vfs/sqlite/connection.h"

namespace flashbuf::sqlite {

// Belongs to no connection, as a rollback also opens the journals of other databases.
class JournalFile final : public OpenFile {
 public:
  JournalFile(std::shared_ptr<Database> database, IfMissing missing);

  [[nodiscard]] bool IsWritable() const { return !real_ || real_->IsWritable(); }

  std::size_t Read(std::uint64_t offset, ByteSpan out) override;
  void Write(std::uint64_t offset, ByteView bytes) override;
  void Truncate(std::uint64_t size) override;
  void Sync() override;
  std::uint64_t Size() override;

 private:
  // Null if there is none, and none is to be made.
  [[nodiscard]] StockCompanion* Real(const Sharing::Call& call, IfMissing missing);

  const std::shared_ptr<Database> database_;
  Sharing& sharing_;
  std::unique_ptr<StockCompanion> real_;
  std::uint64_t spells_at_open_ = 0;
};

// SQLite closes it before the connection.
class WalFile final : public OpenFile {
 public:
  explicit WalFile(Connection& connection);

  [[nodiscard]] bool IsWritable() const { return writable_; }

  std::size_t Read(std::uint64_t offset, ByteSpan out) override;
  void Write(std::uint64_t offset, ByteView bytes) override;
  void Truncate(std::uint64_t size) override;
  void Sync() override;
  std::uint64_t Size() override;
  void Close() override { Sharing::Call(sharing_, &member_).CloseWal(); }

 private:
  [[nodiscard]] std::optional<StockReason> ReasonForRealWal();

  Connection& connection_;
  Sharing& sharing_;
  Member& member_;
  bool writable_ = true;
};

[[nodiscard]] bool CompanionExists(Database& database, Companion companion);
void RemoveCompanion(Database& database, Companion companion, bool durably);

}  // namespace flashbuf::sqlite
