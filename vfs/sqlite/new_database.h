#pragma once

#include <flashbuf/settings.h>

#include "vfs/sqlite/open_file.h"

namespace flashbuf::sqlite {

// Opens the database that SQLite calls `name`, and amends `flags` if it can only be read.
[[nodiscard]] std::unique_ptr<OpenFile> OpenDatabase(const char* name, int& flags);

// A database that is yet to be made, and whose URI does not say as what. If ATTACH or VACUUM INTO
// makes it beside an ordinary database, it is to be one too, and not an image. But SQLite tells
// whose it is only after the open; until then it is an empty file.
class NewDatabase final : public OpenFile {
 public:
  NewDatabase(const char* name, Settings settings) : name_(name), settings_(std::move(settings)) {}

  // `handle` is the sqlite3 that it is for, or null if that is not known.
  [[nodiscard]] std::unique_ptr<OpenFile> Decide(const sqlite3* handle);

  std::size_t Read(std::uint64_t, ByteSpan) override { return 0; }
  void Write(std::uint64_t, ByteView) override {}
  void Truncate(std::uint64_t) override {}
  void Sync() override {}
  std::uint64_t Size() override { return 0; }
  [[nodiscard]] NewDatabase* AsNewDatabase() override { return this; }

 private:
  const char* const name_;  // SQLite keeps it until the close.
  Settings settings_;
};

}  // namespace flashbuf::sqlite
