#include "vfs/sqlite/errors.h"

#include <array>
#include <cstdio>

namespace flashbuf::sqlite {
namespace {

// A plain array, as databases are also closed after a thread's destructors have run.
thread_local std::array<char, 1024> last_error;
thread_local bool thread_may_log = true;

// From I/O, only SQLITE_FULL and SQLITE_IOERR make SQLite drop its cache, as a failed commit needs.
int CodeOfKind(ErrorKind kind, int fallback) {
  if (kind == ErrorKind::kFull) return SQLITE_FULL;
  if (fallback == SQLITE_CANTOPEN && kind == ErrorKind::kBusy) return SQLITE_BUSY;
  const bool may_recover = fallback == SQLITE_CANTOPEN || fallback == SQLITE_IOERR_LOCK;
  if (may_recover && kind == ErrorKind::kDamaged) return SQLITE_CORRUPT;
  if (fallback == SQLITE_IOERR_READ && kind == ErrorKind::kDamaged) return SQLITE_IOERR_CORRUPTFS;
  return fallback;
}

}  // namespace

void NoteError(int code, const char* message) noexcept {
  std::snprintf(last_error.data(), last_error.size(), "%s", message);
  if (thread_may_log) sqlite3_log(code, "flashbuf: %s", message);
}

const char* LastError() noexcept { return last_error.data(); }

void ShowLastError() noexcept { std::fprintf(stderr, "flashbuf: %s\n", LastError()); }

void ShowNotice(const std::string& message) noexcept {
  if (thread_may_log) sqlite3_log(SQLITE_NOTICE, "flashbuf: %s", message.c_str());
  std::fprintf(stderr, "flashbuf: %s\n", message.c_str());
}

void KeepThreadFromLog() noexcept { thread_may_log = false; }

int CodeOfException(int fallback) noexcept {
  int code = fallback;
  try {
    throw;
  } catch (const Error& error) {
    code = CodeOfKind(error.kind(), fallback);
    NoteError(code, error.what());
  } catch (const std::bad_alloc&) {
    code = SQLITE_IOERR_NOMEM;
    NoteError(code, "out of memory");
  } catch (const std::exception& error) {
    NoteError(code, error.what());
  } catch (...) {
    NoteError(code, "unknown exception");
  }
  return code;
}

}  // namespace flashbuf::sqlite
