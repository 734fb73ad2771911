/* A SQLite program that knows nothing of flashbuf, and does what makes preloading hard. It prints
 * the name of the VFS under each database that it opens. */
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void Require(int code, const char* what) {
  if (code == SQLITE_OK) return;
  fprintf(stderr, "%s: %s\n", what, sqlite3_errstr(code));
  exit(1);
}

static sqlite3* Write(const char* file) {
  sqlite3* db = NULL;
  sqlite3_vfs* vfs = NULL;
  Require(sqlite3_open(file, &db), file);
  Require(sqlite3_exec(db, "CREATE TABLE IF NOT EXISTS t(v); INSERT INTO t VALUES(1)", 0, 0, 0),
          file);
  Require(sqlite3_file_control(db, "main", SQLITE_FCNTL_VFS_POINTER, &vfs), file);
  printf("%s ", vfs->zName);
  fflush(stdout);
  return db;
}

int main(void) {
  Require(sqlite3_initialize(), "initialize");
  for (int round = 0; round < 2; ++round) {
    Require(sqlite3_shutdown(), "shutdown");
    Require(sqlite3_config(SQLITE_CONFIG_SERIALIZED), "config");
    Require(sqlite3_close(Write("first.db")), "close");
  }

  Write("never-closed.db");
  if (fork() == 0) {
    Write("child.db");
    exit(0);
  }
  int status = 0;
  wait(&status);
  Write("never-closed.db");
  return status == 0 ? 42 : 1;
}
