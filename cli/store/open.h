// Opening a file that a user names, whatever kind of store it is.
#pragma once

#include <flashbuf/settings.h>

#include "bench/harness/connect.h"

namespace flashbuf::cli {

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

}  // namespace flashbuf::cli
