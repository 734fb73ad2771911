#pragma once

#include <flashbuf/settings.h>

#include <functional>

#include "bench/sql/database.h"

namespace flashbuf::bench {

// Through the flashbuf VFS. `flags` are those of sqlite3_open_v2.
[[nodiscard]] sql::Database Connect(const std::filesystem::path& path, const Settings& settings,
                                    int flags = SQLITE_OPEN_READWRITE);
// Through SQLite's own VFS.
[[nodiscard]] sql::Database ConnectPlain(const std::filesystem::path& path,
                                         int flags = SQLITE_OPEN_READWRITE);
// Whichever way shows the committed rows. Like any opening, it first recovers from a crash.
[[nodiscard]] sql::Database ConnectToRead(const std::filesystem::path& path,
                                          const Settings& settings);

[[nodiscard]] std::uint64_t DatabaseBytes(sql::Database& database);

// Throws, naming the cause, unless `path` is a file that can be read. SQLite would only say that it
// is unable to open it.
void RequireFile(const std::filesystem::path& path);
// Whether it is an ordinary database that needs its log. A program that has it open hands it over
// first, so this is true only after a crash, or with sharing=exclusive.
[[nodiscard]] bool IsSealed(const std::filesystem::path& database);
// Throws unless the log of a store, if it needs one, is there and sound, and SQLite could read it.
void RequireReadable(const std::filesystem::path& path, const Settings& settings);

// Runs `work`. If SQLite fails because the VFS did, the error gives the VFS's reason.
void WithVfsCause(const std::function<void()>& work);

}  // namespace flashbuf::bench
