/* Succeeds if indexed inserts cost flashbuf under a third of the pages that they cost stock. */
#include <flashbuf/sqlite.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int ReadHostWrites(void* pages, int columns, char** values, char** names) {
  static const char key[] = "\"host_writes\":";
  const char* found = strstr(values[columns - 1], key);
  (void)names;
  if (found != NULL) *(long*)pages = atol(found + strlen(key));
  return 0;
}

static long PagesWritten(const char* uri) {
  sqlite3* db = NULL;
  long pages = 0;
  sqlite3_open_v2(uri, &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI, NULL);
  sqlite3_exec(db, "PRAGMA journal_mode=WAL; CREATE TABLE t(a UNIQUE, b UNIQUE)", NULL, NULL, NULL);
  for (int i = 0; i < 500; ++i) {
    sqlite3_exec(db, "INSERT INTO t VALUES(random(), random())", NULL, NULL, NULL);
  }
  sqlite3_exec(db, "PRAGMA flashbuf_checkpoint; PRAGMA flashbuf_stats", ReadHostWrites, &pages,
               NULL);
  sqlite3_close(db);
  return pages;
}

int main(void) {
  if (flashbuf_sqlite_register("host_sync=off&capacity=64MiB", 1) != SQLITE_OK) return 1;
  const long stock = PagesWritten("file:stock.db?io=stock");
  const long ours = PagesWritten("file:ours.db");
  printf("stock %ld pages, flashbuf %ld\n", stock, ours);
  return ours >= 500 && 3 * ours < stock ? 0 : 1;
}
