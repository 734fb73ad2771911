#include "integrations/sqlite/register_function.h"

#include <flashbuf/sqlite.h>

#include <cstring>

namespace flashbuf::sqlite {
namespace {

void RefuseRegistration(sqlite3_context* call, const char* cause) {
  char* message = sqlite3_mprintf("flashbuf_register: %s", cause);
  sqlite3_result_error(call, message != nullptr ? message : cause, -1);
  sqlite3_free(message);
}

// SQLITE_DIRECTONLY is not enough. SQLite 3.40 overlooks CHECK constraints, and any index or
// generated column that it read before the extension was loaded.
bool IsNamedByARunningStatement(sqlite3* connection) {
  for (sqlite3_stmt* statement = sqlite3_next_stmt(connection, nullptr); statement != nullptr;
       statement = sqlite3_next_stmt(connection, statement)) {
    const char* sql = sqlite3_stmt_busy(statement) != 0 ? sqlite3_sql(statement) : nullptr;
    if (sql != nullptr && sqlite3_strlike("%flashbuf!_register%", sql, '!') == 0) return true;
  }
  return false;
}

void RegisterFromSql(sqlite3_context* call, int, sqlite3_value** arguments) {
  if (!IsNamedByARunningStatement(sqlite3_context_db_handle(call))) {
    return RefuseRegistration(call, "unsafe use in a database's schema");
  }
  const char* settings = nullptr;
  if (const int type = sqlite3_value_type(arguments[0]); type != SQLITE_NULL) {
    if (type != SQLITE_TEXT) {
      return RefuseRegistration(call, "settings must be NULL, or text such as 'pool=8MiB'");
    }
    settings = reinterpret_cast<const char*>(sqlite3_value_text(arguments[0]));
    if (settings == nullptr) return sqlite3_result_error_nomem(call);
    if (std::strlen(settings) != static_cast<std::size_t>(sqlite3_value_bytes(arguments[0]))) {
      return RefuseRegistration(call, "settings must not hold a NUL character");
    }
  }
  // Some bindings pass every parameter as text, or every number as a real.
  const int type = sqlite3_value_numeric_type(arguments[1]);
  if (type != SQLITE_INTEGER && type != SQLITE_FLOAT) {
    return RefuseRegistration(call, "make_default must be 0 or 1");
  }
  const bool make_default = sqlite3_value_double(arguments[1]) != 0;
  if (flashbuf_sqlite_register(settings, make_default ? 1 : 0) != SQLITE_OK) {
    RefuseRegistration(call, flashbuf_sqlite_last_error());
  }
}

}  // namespace

int AddRegisterFunction(sqlite3* connection) {
  const int code =
      sqlite3_create_function(connection, "flashbuf_register", 2, SQLITE_UTF8 | SQLITE_DIRECTONLY,
                              nullptr, RegisterFromSql, nullptr, nullptr);
  // It is there already, and cannot be replaced while SELECT load_extension() runs.
  return code == SQLITE_BUSY ? SQLITE_OK : code;
}

}  // namespace flashbuf::sqlite
