// The entry points of libflashbuf_sqlite.so.
#include <dlfcn.h>
#include <flashbuf/sqlite.h>

#include <cstdio>
#include <cstdlib>

#include "base/mutex.h"
#include "integrations/preload/run_protocol.h"
#include "integrations/sqlite/register_function.h"
#include "integrations/sqlite/run_reports.h"
#include "vfs/sqlite/blocks_table.h"

SQLITE_EXTENSION_INIT1

namespace flashbuf::sqlite {
namespace {

// Or one thread's first registration could undo the settings that another has just made.
Mutex loading_mutex;

// The VFS calls it until the process ends, even if the program unloads the module that brought it.
void KeepLoaded(const sqlite3_api_routines* api) {
  Dl_info holder{};
  if (::dladdr(api, &holder) == 0) return;
  ::dlopen(holder.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  ::dlerror();  // It fails if SQLite is part of the program, which stays anyway.
}

int LoadInto(sqlite3* connection, char** error, const sqlite3_api_routines* api) {
  const MutexLock lock(loading_mutex);
  if (api->libversion_number() < 3032000) {
    *error = api->mprintf("flashbuf needs SQLite 3.32 or later, not %s", api->libversion());
    return SQLITE_ERROR;
  }
  if (sqlite3_api == nullptr) {
    SQLITE_EXTENSION_INIT2(api)
    KeepLoaded(api);
    run::StartReporting();
  } else if (sqlite3_api != api) {
    *error = api->mprintf("flashbuf already serves another copy of SQLite in this process");
    return SQLITE_ERROR;
  }
  // Loading it into a second connection must not undo settings made since the first.
  if (sqlite3_vfs_find("flashbuf") == nullptr) {
    if (flashbuf_sqlite_register(nullptr, 0) != SQLITE_OK) {
      *error = sqlite3_mprintf("flashbuf: %s", flashbuf_sqlite_last_error());
      return SQLITE_ERROR;
    }
    if (const int code = AddBlocksTable(connection); code != SQLITE_OK) return code;
  }
  if (const int code = AddRegisterFunction(connection); code != SQLITE_OK) return code;
  return SQLITE_OK_LOAD_PERMANENTLY;  // The VFS outlives the connection that loads it.
}

}  // namespace
}  // namespace flashbuf::sqlite

extern "C" {

// SQLite derives this name from the library's.
int sqlite3_flashbufsqlite_init(sqlite3* connection, char** error,
                                const sqlite3_api_routines* api) {
  return flashbuf::sqlite::LoadInto(connection, error, api);
}

// For a copy under another name.
int sqlite3_extension_init(sqlite3* connection, char** error, const sqlite3_api_routines* api) {
  return flashbuf::sqlite::LoadInto(connection, error, api);
}

// For `flashbuf run`: makes the VFS the default, with that command's settings.
int sqlite3_flashbufrun_init(sqlite3* connection, char** error, const sqlite3_api_routines* api) {
  const int code = flashbuf::sqlite::LoadInto(connection, error, api);
  if (code != SQLITE_OK_LOAD_PERMANENTLY) return code;
  if (flashbuf_sqlite_register(std::getenv(flashbuf::run::kSettingsVariable), 1) != SQLITE_OK) {
    *error = sqlite3_mprintf("%s", flashbuf_sqlite_last_error());
    return SQLITE_ERROR;
  }
  return code;
}
}
