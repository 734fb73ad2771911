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

// Runs `work`. If SQLite fails because the VFS did, the error gives the VFS's reason.
void WithVfsCause(const std::function<void()>& work);

}  // namespace flashbuf::bench
