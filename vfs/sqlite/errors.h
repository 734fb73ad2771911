// Turns exceptions into SQLite's result codes, so that none crosses a callback.
#pragma once

#include <flashbuf/error.h>

#include <string>
#include <type_traits>

#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

// Keeps the message for flashbuf_sqlite_last_error, and passes it to sqlite3_log.
void NoteError(int code, const char* message) noexcept;
[[nodiscard]] const char* LastError() noexcept;
// For failures whose cause the user must see, but that SQLite reports only as a bare code or not at
// all: writes the last error to standard error.
void ShowLastError() noexcept;

// For what is no failure but must be seen: writes it there, and to sqlite3_log.
void ShowNotice(const std::string& message) noexcept;
// Keeps this thread's messages from sqlite3_log, whose callback is the program's own code.
void KeepThreadFromLog() noexcept;

// Notes the exception being handled, and returns its code. `fallback` is the call's own I/O error.
[[nodiscard]] int CodeOfException(int fallback) noexcept;

// Returns what `action` does, SQLITE_OK if that is nothing, or the code of what it throws.
template <typename Action>
int Guarded(int fallback, Action action) noexcept {
  try {
    if constexpr (std::is_void_v<decltype(action())>) {
      action();
      return SQLITE_OK;
    } else {
      return action();
    }
  } catch (...) {
    return CodeOfException(fallback);
  }
}

}  // namespace flashbuf::sqlite
