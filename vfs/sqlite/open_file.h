#pragma once

#include <flashbuf/bytes.h>

#include <memory>

#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

class Connection;
class NewDatabase;

// A file that SQLite has open through flashbuf: a database, its journal or its WAL. SQLite uses
// each from one thread at a time. Failures are exceptions.
class OpenFile {
 public:
  virtual ~OpenFile() = default;

  // Returns the bytes read, which are fewer than asked only at the end of the file.
  [[nodiscard]] virtual std::size_t Read(std::uint64_t offset, ByteSpan out) = 0;
  virtual void Write(std::uint64_t offset, ByteView bytes) = 0;
  virtual void Truncate(std::uint64_t size) = 0;
  virtual void Sync() = 0;
  [[nodiscard]] virtual std::uint64_t Size() = 0;
  // The last call. The object is destroyed even if it throws.
  virtual void Close() {}

  // Only a database has locks, shared memory and file controls.
  [[nodiscard]] virtual Connection* AsConnection() { return nullptr; }
  [[nodiscard]] virtual NewDatabase* AsNewDatabase() { return nullptr; }
};

// The flags of an open that has had to settle for reading.
[[nodiscard]] constexpr int AsReadOnly(int flags) {
  return (flags & ~(SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE)) | SQLITE_OPEN_READONLY;
}

// The space that Install needs.
[[nodiscard]] int OpenFileSize();
// Makes `slot` a sqlite3_file that owns `file` and forwards to it.
void Install(std::unique_ptr<OpenFile> file, sqlite3_file* slot);

}  // namespace flashbuf::sqlite
