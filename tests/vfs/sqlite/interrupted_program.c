/* Usage: interrupted_program URI MICROSECONDS
 * Adds 50 rows to t, and goes on until, that much later, a signal handler calls exit(7). */
#include <flashbuf/sqlite.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/time.h>

static void Leave(int number) {
  (void)number;
  exit(7); /* NOLINT(bugprone-signal-handler): programs do. */
}

int main(int argc, char** argv) {
  sqlite3* db = NULL;
  if (argc != 3 || flashbuf_sqlite_register("host_sync=off", 0) != SQLITE_OK ||
      sqlite3_open_v2(argv[1], &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI, NULL) != SQLITE_OK) {
    return 2;
  }
  signal(SIGALRM, Leave);
  for (int rows = 0;; ++rows) {
    const struct itimerval soon = {{0, 0}, {0, atoi(argv[2])}};
    if (rows == 50) setitimer(ITIMER_REAL, &soon, NULL);
    if (sqlite3_exec(db, "INSERT INTO t(v) VALUES(randomblob(99))", NULL, NULL, NULL)) return 1;
  }
}
