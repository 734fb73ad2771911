#include "bench/harness/connect.h"

#include <flashbuf/sqlite.h>

#include "base/fail.h"

namespace flashbuf::bench {

sql::Database Connect(const std::filesystem::path& path, const Settings& settings, int flags) {
  if (flashbuf_sqlite_register(nullptr, 0) != SQLITE_OK) {
    throw Error(ErrorKind::kInvalidArgument, flashbuf_sqlite_last_error());
  }
  KeyValues keys = settings.ToKeyValues();
  keys.emplace_back("vfs", "flashbuf");
  return sql::Database(sql::Uri(path, keys), flags);
}

sql::Database ConnectPlain(const std::filesystem::path& path, int flags) {
  return sql::Database(sql::Uri(path, {{"vfs", "unix"}}), flags);
}

void WithVfsCause(const std::function<void()>& work) {
  try {
    work();
  } catch (const sql::Failure& failure) {
    const std::string_view cause = flashbuf_sqlite_last_error();
    if (cause.empty()) throw;
    Fail(failure.kind(), "{} (SQLite: {})", cause, failure.what());
  }
}

}  // namespace flashbuf::bench
