// SQLite's API. The loadable extension must call the SQLite of the program that loads it, which it
// can reach only through a table of pointers; the static library links SQLite directly.
#pragma once

#ifdef FLASHBUF_SQLITE_EXTENSION
#include <sqlite3ext.h>
SQLITE_EXTENSION_INIT3
#else
#include <sqlite3.h>
#endif

#include <optional>
#include <string_view>

namespace flashbuf::sqlite {

// What follows the `=` of an option that this SQLite was compiled with, if it was.
[[nodiscard]] inline std::optional<std::string_view> CompileOption(std::string_view name) {
#ifdef FLASHBUF_SQLITE_EXTENSION
  if (sqlite3_api->compileoption_get == nullptr) return std::nullopt;
#endif
  for (int i = 0; const char* next = sqlite3_compileoption_get(i); ++i) {
    const std::string_view option = next;
    if (option == name) return "";
    if (option.starts_with(name) && option[name.size()] == '=')
      return option.substr(name.size() + 1);
  }
  return std::nullopt;
}

}  // namespace flashbuf::sqlite
