/* Prints the name of the VFS under a database that it writes, before and after a shutdown. */
#include <sqlite3.h>
#include <stdio.h>

#ifdef THROUGH_A_POINTER
static int (*volatile open_database)(const char*, sqlite3**) = sqlite3_open;
#else
#define open_database sqlite3_open
#endif

#ifdef IN_A_CONSTRUCTOR
__attribute__((constructor)) static
#endif
    int
    Work(void) {
  for (int round = 0; round < 2; ++round) {
    sqlite3* db = NULL;
    sqlite3_vfs* vfs = NULL;
    /* sqlite3_config fails if anyone has initialised SQLite. */
    if (sqlite3_config(SQLITE_CONFIG_SERIALIZED) || open_database("app.db", &db) ||
        sqlite3_exec(db, "CREATE TABLE IF NOT EXISTS t(v); INSERT INTO t VALUES(1)", 0, 0, 0) ||
        sqlite3_file_control(db, "main", SQLITE_FCNTL_VFS_POINTER, &vfs)) {
      return 1;
    }
    printf("%s ", vfs->zName);
    if (sqlite3_close(db) || sqlite3_shutdown()) return 1;
  }
  return 0;
}
