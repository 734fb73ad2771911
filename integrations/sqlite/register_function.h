#pragma once

#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

// Adds flashbuf_register(settings, make_default), which is flashbuf_sqlite_register for programs
// that can load an extension but not name a VFS. Returns SQLite's code.
[[nodiscard]] int AddRegisterFunction(sqlite3* connection);

}  // namespace flashbuf::sqlite
