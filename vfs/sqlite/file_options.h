#pragma once

#include <cstdint>

#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

inline constexpr const char* kVfsName = "flashbuf";
// SQLITE_FCNTL_EXTERNAL_READER, which the headers before SQLite 3.35 lack.
inline constexpr int kExternalReaderControl = 40;

// The file controls that SQLite's own VFS answers from what it remembers of one connection.
class FileOptions {
 public:
  // `name` is the one that SQLite opened the database by.
  explicit FileOptions(const char* name);

  // Returns a result code: SQLITE_NOTFOUND for an operation that it does not know.
  [[nodiscard]] int Control(int operation, void* argument);

  [[nodiscard]] int Characteristics() const {
    return powersafe_overwrite_ ? SQLITE_IOCAP_POWERSAFE_OVERWRITE : 0;
  }
  [[nodiscard]] std::uint64_t map_limit() const { return map_limit_; }
  [[nodiscard]] bool has_chunks() const { return chunk_size_ > 0; }
  [[nodiscard]] std::uint64_t InChunks(std::uint64_t size) const;
  void NoteErrno(int number) { last_errno_ = number; }

 private:
  bool powersafe_overwrite_;
  bool persists_wal_ = false;
  int chunk_size_ = 0;
  int last_errno_ = 0;
  sqlite3_int64 map_limit_ = 0;
};

}  // namespace flashbuf::sqlite
