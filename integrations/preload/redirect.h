// LD_PRELOAD wins only the look-ups that start at the program. A module loaded with RTLD_DEEPBIND,
// and dlsym on a handle, go straight to SQLite. So SQLite's own symbol table is pointed at our
// stand-ins, in this process's memory, as soon as it is loaded.
#pragma once

#include <link.h>

#include <span>

namespace flashbuf::run {

struct Redirection {
  const char* name = nullptr;
  void* stand_in = nullptr;
  void** real = nullptr;  // Receives SQLite's function, before the stand-in can be called.
};

// Does nothing unless `library` is a SQLite that can load extensions, and no other that is loaded
// has been redirected: a stand-in could not tell which was meant.
// Requires: `library` has been relocated, and the caller is a visitor of loaded_list.h.
void RedirectIfSqlite(const dl_phdr_info& library, std::span<const Redirection> functions);

}  // namespace flashbuf::run
