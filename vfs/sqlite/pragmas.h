#pragma once

#include "vfs/sqlite/connection.h"

namespace flashbuf::sqlite {

// Answers SQLITE_FCNTL_PRAGMA, whose argument is the result, the name and the value.
[[nodiscard]] int RunPragma(Connection& connection, char** result_name_value);

}  // namespace flashbuf::sqlite
