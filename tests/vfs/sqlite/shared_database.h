#pragma once

#include <thread>

#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {

// An ordinary database with one table, t.
class SharedDatabase : public EveryMode {
 protected:
  [[nodiscard]] std::filesystem::path path() const { return dir_ / "db"; }
  [[nodiscard]] std::filesystem::path log() const { return dir_ / "db-flashlog"; }

  // It is buffering, and that many rows are in its log.
  [[nodiscard]] sql::Database OpenWithRows(int rows, const std::string& keys = "",
                                           const std::string& pragmas = "") {
    sql::Database database = OpenOurs(path(), GetParam().keys + "&" + keys);
    database.Execute(pragmas + "; PRAGMA journal_mode=" + GetParam().journal +
                     "; CREATE TABLE IF NOT EXISTS t(k INTEGER PRIMARY KEY, v);"
                     "CREATE INDEX IF NOT EXISTS by_v ON t(v)");
    EXPECT_TRUE(WarmUp(database)) << StockReasonOf(database);
    AddRows(database, rows);
    return database;
  }

  static void AddRows(sql::Database& database, int rows) {
    for (int i = 0; i < rows; ++i) database.Run("INSERT INTO t(v) VALUES(noise(?, 100))", i);
  }
  [[nodiscard]] static std::int64_t Rows(sql::Database& database) {
    return database.Integer("SELECT count(v) FROM t");
  }
  // What stock SQLite finds in a copy of the database file alone.
  [[nodiscard]] std::int64_t RowsOfCopy() const {
    WriteFile(dir_ / "copy", ReadFile(path()));
    sql::Database copy = OpenStock(dir_ / "copy");
    EXPECT_EQ(copy.Text("PRAGMA integrity_check"), "ok");
    return Rows(copy);
  }

  // The test's own time limit ends a wait that is in vain.
  static void Await(const std::function<bool()>& event) {
    while (!event()) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  void AwaitNoLog() const {
    Await([&] { return !std::filesystem::exists(log()); });
  }
};

}  // namespace flashbuf::testing
