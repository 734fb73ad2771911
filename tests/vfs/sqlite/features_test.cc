// The rest of SQLite, and the cases that have broken other VFSes.
#include <fmt/format.h>
#include <unistd.h>

#include "tests/support/skips.h"
#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

const std::string kSomeRows = "CREATE TABLE t(k INTEGER PRIMARY KEY, v);" +
                              ForEachNumber(2000, "INSERT INTO t SELECT i, noise(i, 200)");

std::string StockFingerprintAfter(const std::string& script) {
  sql::Database stock = OpenStock(":memory:");
  stock.Execute(script);
  return Fingerprint(stock);
}

void Backup(sql::Database& from, sql::Database& to) {
  sqlite3_backup* backup = sqlite3_backup_init(to.handle(), "main", from.handle(), "main");
  while (sqlite3_backup_step(backup, 7) == SQLITE_OK) {
  }
  EXPECT_EQ(sqlite3_backup_finish(backup), SQLITE_OK);
}

FLASHBUF_IN_EVERY_MODE(Feature);

TEST_P(Feature, AwkwardScriptsGiveStockRowsAlsoAfterAKill) {
  const std::string refill = ForEachNumber(1500, "REPLACE INTO t SELECT i, noise(i + 9, 300)");
  const std::map<std::string, std::string> scripts = {
      {"every row updated twice through a tiny cache",
       "BEGIN; UPDATE t SET v = noise(k + 1, 200); UPDATE t SET v = noise(k + 2, 210); COMMIT"},
      {"freed pages reused, rolled back and reused again",
       "DELETE FROM t WHERE k > 100; BEGIN;" + refill + "ROLLBACK; BEGIN;" + refill + "COMMIT"},
      {"a savepoint rolled back after a spill",
       "BEGIN; UPDATE t SET v = 1 WHERE k < 900; SAVEPOINT a;" + refill +
           "ROLLBACK TO a; UPDATE t SET v = 2 WHERE k > 1500; COMMIT"},
      {"shrink, checkpoint, grow",
       "DELETE FROM t WHERE k > 10; VACUUM; PRAGMA wal_checkpoint; PRAGMA flashbuf_checkpoint;" +
           refill},
      {"an index built without syncs", "PRAGMA synchronous=OFF; CREATE INDEX by_v ON t(v)"},
      {"auto_vacuum", "PRAGMA auto_vacuum=FULL; VACUUM; DELETE FROM t WHERE k % 50 > 0;" + refill +
                          "DELETE FROM t WHERE k > 700"},
      {"exclusive locking",
       "PRAGMA locking_mode=EXCLUSIVE; BEGIN;" + refill +
           "ROLLBACK; UPDATE t SET v = 3 WHERE k = 5; DELETE FROM t WHERE k > 1900"},
      {"mmap_size", "PRAGMA mmap_size=100000000;" + refill},
      {"temporary tables and sorts that spill",
       "PRAGMA temp_store=FILE; PRAGMA temp.cache_size=5; CREATE TEMP TABLE x AS SELECT * FROM t;"
       "CREATE TABLE y AS SELECT a.k * 10 + b.k AS k, a.v FROM x a, x b WHERE b.k < 5 ORDER BY "
       "a.v"}};
  int number = 0;
  for (const auto& entry : scripts) {
    const std::string script = "PRAGMA cache_size=5;" + kSomeRows + entry.second;
    const std::string name = std::to_string(++number);
    const std::string expected = StockFingerprintAfter(script);
    EXPECT_EQ(kDied, InChild([&] {
                sql::Database database = Open("log=1m", name);
                database.Execute(script);
                if (Fingerprint(database) == expected) Die();
                ::_exit(2);
              }))
        << entry.first;
    sql::Database database = Open("", name);
    EXPECT_EQ(Fingerprint(database), expected) << entry.first;
  }
}

TEST_P(Feature, GrowsPastTheLockPage) {
  ASSERT_EQ(kDied, InChild([&] {
              sqlite3_test_control(SQLITE_TESTCTRL_PENDING_BYTE, 0x10000);
              const std::string expected = StockFingerprintAfter(kSomeRows);
              sql::Database database = Open();
              database.Execute(kSomeRows + "VACUUM");
              database = sql::Database(":memory:");
              database = Open();
              if (Fingerprint(database) != expected) ::_exit(2);
            }));
}

TEST_P(Feature, RewritingIdenticalRowsCostsOnePage) {
  sql::Database database = Open("pool=2m");
  database.Execute(kSomeRows + "UPDATE t SET v = 2 WHERE k = 1; UPDATE t SET v = 1 WHERE k = 1");
  const std::int64_t before = Stat(database, "device.host_writes");
  database.Execute(
      "BEGIN; UPDATE t SET v = noise(-k, 200) WHERE k > 1; UPDATE t SET v = noise(k, 200) WHERE k "
      "> 1; COMMIT");
  EXPECT_LE(Stat(database, "device.host_writes") - before, 1);
}

TEST_P(Feature, BackupWorksBothWays) {
  sql::Database source = OpenStock(":memory:");
  source.Execute(kSomeRows);
  sql::Database ours = Open();
  ours.Execute("CREATE TABLE old(x)");
  Backup(source, ours);
  sql::Database copy = OpenStock(dir_ / "copy");
  Backup(ours, copy);
  EXPECT_EQ(Fingerprint(ours), Fingerprint(source));
  EXPECT_EQ(Fingerprint(copy), Fingerprint(source));
}

TEST_P(Feature, VacuumIntoMakesAStoreOrAPlainFile) {
  sql::Database database = Open();
  database.Execute(kSomeRows);
  database.Run("VACUUM INTO ?", sql::Uri(dir_ / "plain", {{"vfs", "unix"}}));
  database.Run("VACUUM INTO ?", OurUri(dir_ / "store", GetParam().keys));
  sql::Database plain = OpenStock(dir_ / "plain");
  sql::Database store = OpenOurs(dir_ / "store");
  EXPECT_EQ(Fingerprint(plain), StockFingerprintAfter(kSomeRows));
  EXPECT_EQ(Fingerprint(store), StockFingerprintAfter(kSomeRows));
}

TEST_P(Feature, IncrementalBlobsAreWritten) {
  {
    sql::Database database = Open();
    database.Execute("CREATE TABLE b(x); INSERT INTO b VALUES(zeroblob(300000))");
    sqlite3_blob* blob = nullptr;
    ASSERT_EQ(sqlite3_blob_open(database.handle(), "main", "b", "x", 1, 1, &blob), SQLITE_OK);
    EXPECT_EQ(sqlite3_blob_write(blob, "needle", 6, 250'000), SQLITE_OK);
    EXPECT_EQ(sqlite3_blob_close(blob), SQLITE_OK);
  }
  EXPECT_EQ(Open().Integer("SELECT instr(x, CAST('needle' AS BLOB)) FROM b"), 250'001);
}

TEST_P(Feature, AReadOnlyOpenReadsAndChangesNothing) {
  Open().Execute(kSomeRows);
  sql::Database database = OpenOurs(dir_ / "db", "mode=ro");
  EXPECT_EQ(Fingerprint(database), StockFingerprintAfter(kSomeRows));
  EXPECT_THAT([&] { database.Execute("DELETE FROM t"); }, FailsWithCode(SQLITE_READONLY, ""));
  EXPECT_EQ(Stat(database, "device.host_writes"), 0);
  EXPECT_THAT([&] { (void)OpenOurs(dir_ / "none", "mode=ro"); },
              FailsWithCode(SQLITE_CANTOPEN, "does not exist"));
}

TEST(ReadOnlyOpen, LeavesTheRealWalOfACrashAsStockSqliteDoes) {
  const TempDir dir;
  InChild([&] {
    sql::Database database = OpenStock(dir / "db");
    database.Execute("PRAGMA journal_mode=WAL; CREATE TABLE t(x); INSERT INTO t VALUES(7)");
    Die();
  });
  const std::string wal = ReadFile(dir / "db-wal");
  EXPECT_EQ(OpenOurs(dir / "db", "mode=ro&io=stock").Integer("SELECT x FROM t"), 7);
  EXPECT_EQ(ReadFile(dir / "db-wal"), wal);
}

TEST_P(Feature, AUserWhoMayNotWriteReadsCommitsThatOnlyTheLogHolds) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  InChild([&] {
    sql::Database database = Open();
    database.Execute(kSomeRows + "DELETE FROM t WHERE k = 1");
    Die();
  });
  std::filesystem::permissions(dir_.path(), std::filesystem::perms(0755));
  EXPECT_EQ(
      kDied, InChild([&] {
        if (::setuid(65534) != 0 || OpenOurs(dir_ / "db").Integer("SELECT count(*) FROM t") != 1999)
          ::_exit(2);
      }));
}

TEST_P(Feature, ExitWithoutClosingLeavesNoLogAndNoOpenTransaction) {
  InChild([&] {
    static sql::Database* never_closed = new sql::Database(Open());
    never_closed->Execute("PRAGMA cache_size=5;" + kSomeRows +
                          "BEGIN; UPDATE t SET v = noise(k, 900)");
    std::exit(0);
  });
  EXPECT_FALSE(std::filesystem::exists(dir_ / "db-flashlog"));
  sql::Database database = Open();
  EXPECT_EQ(Fingerprint(database), StockFingerprintAfter(kSomeRows));
}

TEST_P(Feature, AForkedChildLeavesItsParentsStoreAlone) {
  sql::Database database = Open();
  database.Execute(kSomeRows);
  const std::string before = ReadFile(dir_ / "db").substr(0, 4096);
  EXPECT_EQ(kDied, InChild([&] {
              if (sqlite3_exec(database.handle(), "DELETE FROM t", nullptr, nullptr, nullptr) !=
                  SQLITE_IOERR)
                ::_exit(2);
              database = sql::Database(":memory:");
            }));
  InChild([] { std::exit(0); });
  EXPECT_EQ(ReadFile(dir_ / "db").substr(0, 4096), before);
  database.Execute("DELETE FROM t WHERE k = 1");
  EXPECT_EQ(Fingerprint(database), StockFingerprintAfter(kSomeRows + "DELETE FROM t WHERE k = 1"));
}

TEST_P(Feature, TwoSpellingsOfAPathShareOneStore) {
  sql::Database first = Open();
  std::filesystem::create_symlink(dir_ / "db", dir_ / "link");
  sql::Database second = OpenOurs(dir_ / "." / "link");
  first.Execute("CREATE TABLE t(x); INSERT INTO t VALUES(7)");
  EXPECT_EQ(second.Integer("SELECT x FROM t"), 7);
}

TEST(PlainDatabase, ClosingLeavesOneThatStockSqliteReadsOnlyThen) {
  for (const std::string journal : {"wal", "delete"}) {
    const TempDir dir;
    OpenStock(dir / "db").Execute(fmt::format("PRAGMA journal_mode={};{}", journal, kSomeRows));
    const auto stock_read = [&] { OpenStock(dir / "db").Execute("SELECT * FROM t"); };
    {
      sql::Database ours = OpenOurs(dir / "db", "sharing=exclusive");
      EXPECT_EQ(ours.Text("PRAGMA journal_mode"), journal);
      ours.Execute("DELETE FROM t WHERE k = 1");
      EXPECT_THAT(stock_read, FailsWithCode(SQLITE_BUSY, ""));
    }
    InChild([&] {
      sql::Database ours = OpenOurs(dir / "db", "sharing=exclusive");
      ours.Execute("DELETE FROM t WHERE k = 2");
      Die();
    });
    EXPECT_THAT(stock_read, FailsWithCode(SQLITE_NOTADB, ""));
    (void)OpenOurs(dir / "db");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(dir.path()), {}), 1);
    sql::Database stock = OpenStock(dir / "db");
    EXPECT_EQ(Fingerprint(stock), StockFingerprintAfter(kSomeRows + "DELETE FROM t WHERE k <= 2"));
  }
}

TEST(PlainDatabase, WhatACrashOfStockSqliteLeftIsRecovered) {
  for (const std::string journal : {"wal", "delete", "persist"}) {
    const TempDir dir;
    InChild([&] {
      sql::Database stock = OpenStock(dir / "db");
      stock.Execute(
          fmt::format("PRAGMA cache_size=5; PRAGMA journal_mode={};{}", journal, kSomeRows));
      stock.Execute("BEGIN; UPDATE t SET v = noise(k, 300)");
      Die();
    });
    sql::Database ours = OpenOurs(dir / "db", "sharing=exclusive");
    EXPECT_EQ(Fingerprint(ours), StockFingerprintAfter(kSomeRows)) << journal;
    EXPECT_TRUE(IsBuffering(ours)) << journal;
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(dir.path()), {}), 1) << journal;
  }
}

// The file is sparse: its header claims pages up to 4 GiB, so that new ones lie beyond.
TEST(PlainDatabase, GrowsPastFourGibibytes) {
  const TempDir dir;
  OpenStock(dir / "db").Execute("CREATE TABLE first(x)");
  std::string start = ReadFile(dir / "db");
  start.replace(28, 4, std::string("\x00\x0f\xff\xf0", 4));
  WriteFile(dir / "db", start);
  std::filesystem::resize_file(dir / "db", 0xffff0 * std::uint64_t{4096});
  InChild([&] {
    sql::Database ours = OpenOurs(dir / "db", "pool=64k&sharing=exclusive");
    ours.Execute(kSomeRows + "UPDATE t SET v = noise(-k, 200) WHERE k % 100 = 0");
    Die();
  });
  (void)OpenOurs(dir / "db");
  EXPECT_GT(std::filesystem::file_size(dir / "db"), 4 * kGiB);
  EXPECT_EQ(OpenStock(dir / "db")
                .Integer("SELECT count(*) FROM t WHERE v = noise(iif(k % 100, k, -k), 200)"),
            2000);
}

TEST(PlainDatabase, ALogOfFormatVersionOneIsRecovered) {
  const TempDir dir;
  std::filesystem::copy(SourcePath("tests/fixtures/log-v1"), dir.path());
  sql::Database database = OpenOurs(dir / "db");
  EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
  EXPECT_EQ(database.Text("SELECT count(*), sum(k), sum(n) FROM t"), "299|45143|1040");
}

}  // namespace
}  // namespace flashbuf::testing
