// Random SQL gives the same rows and errors through flashbuf as through stock SQLite.
#include <fmt/format.h>

#include <random>

#include "tests/support/sweep.h"
#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

class RandomSql {
 public:
  explicit RandomSql(unsigned seed) : random_(seed) {}

  unsigned Below(unsigned bound) { return static_cast<unsigned>(random_() % bound); }
  std::string OneOf(const std::vector<std::string>& choices) {
    return choices[Below(static_cast<unsigned>(choices.size()))];
  }

  std::string Statement() {
    const std::string table = OneOf({"t", "u"});
    const unsigned key = Below(600);
    const std::string range =
        fmt::format("k BETWEEN {} AND {}", key, key + Below(Below(5) == 0 ? 300 : 6));
    const std::string value =
        fmt::format("{}, {}", Below(1'000'000), Below(Below(12) == 0 ? 6000 : 150));
    switch (Below(24)) {
      case 0:
      case 1:
        return "BEGIN";
      case 2:
      case 3:
        return "COMMIT";
      case 4:
        return OneOf({"ROLLBACK", "SAVEPOINT a", "SAVEPOINT b"});
      case 5:
        return OneOf({"ROLLBACK TO a", "ROLLBACK TO b", "RELEASE a", "RELEASE b"});
      case 6:
      case 7:
        return fmt::format("DELETE FROM {} WHERE {}", table, range);
      case 8:
      case 9:
      case 10:
        return fmt::format("UPDATE {} SET n = n + 1, v = noise(k + {}) WHERE {}", table, value,
                           range);
      case 11:
      case 12:
        return fmt::format("UPDATE {} SET n = (n * 7 + k) % 1000 WHERE {}", table, range);
      case 13:  // Often fails part of the way, on a key that is taken.
        return ForEachNumber(
            40, fmt::format("INSERT INTO {} SELECT {} + i, i, noise(i + {})", table, key, value));
      case 14:
        return Upkeep();
      case 15:
        return fmt::format("SELECT * FROM {} WHERE {} ORDER BY k", table, range);
      default:
        return ForEachNumber(
            1 + Below(Below(6) == 0 ? 120 : 3),
            fmt::format("REPLACE INTO {} SELECT {} + i, i, noise(i + {})", table, key, value));
    }
  }

  std::string JournalMode() {
    return "PRAGMA journal_mode=" +
           OneOf({"wal", "wal", "wal", "delete", "truncate", "persist", "memory"});
  }

  std::string ConnectionSettings() {
    return fmt::format("PRAGMA cache_size={}; PRAGMA synchronous={}; PRAGMA wal_autocheckpoint={};",
                       OneOf({"2", "10", "1000"}), Below(3), OneOf({"5", "100", "0"}));
  }

 private:
  std::string Upkeep() {
    return OneOf(
        {"VACUUM", fmt::format("PRAGMA page_size={}; VACUUM", 512 << Below(8)),
         "PRAGMA incremental_vacuum(9)", "DROP INDEX by_v", "CREATE INDEX by_v ON t(v)",
         "PRAGMA wal_checkpoint(" + OneOf({"PASSIVE", "FULL", "RESTART", "TRUNCATE"}) + ")",
         "PRAGMA locking_mode=" + OneOf({"EXCLUSIVE", "NORMAL"}), JournalMode()});
  }

  std::mt19937 random_;
};

std::vector<std::string> AnswerTo(sql::Database& database, const std::string& statement) {
  try {
    return database.Rows(statement);
  } catch (const sql::Failure& failure) {
    return {fmt::format("error {}", failure.extended_code())};
  }
}

class SameAnswers : public ::testing::TestWithParam<unsigned> {};

TEST_P(SameAnswers, AsStockSqlite) {
  const TempDir dir;
  const unsigned seed = GetParam();
  RandomSql random(seed);
  const bool is_shared = seed >= 32;
  std::string store = seed / 8 % 2 == 0 ? "capacity=128m" : "backend=file&sharing=exclusive";
  if (is_shared) store = "backend=file";
  for (int session = 0; session < 4; ++session) {
    const std::string keys = fmt::format(
        "{}&pool={}&log={}&parked={}&io={}", store, random.OneOf({"12k", "12k", "256k"}),
        random.OneOf({"64k", "1m"}), random.OneOf({"0", "25%", "50%"}),
        random.Below(10) == 0 ? "stock" : "buffered");
    sql::Database ours = OpenOurs(dir / "ours", keys);
    sql::Database stock = OpenStock(dir / "stock");
    std::string start = random.ConnectionSettings();
    if (session == 0) {
      start += fmt::format(
          "PRAGMA page_size={}; PRAGMA auto_vacuum={};"
          "CREATE TABLE t(k INTEGER PRIMARY KEY, n, v); CREATE INDEX by_n ON t(n);"
          "CREATE TABLE u(k PRIMARY KEY, n, v) WITHOUT ROWID;",
          512 << seed % 8, random.Below(3));
    }
    start += random.JournalMode();
    ASSERT_EQ(ours.Rows(start), stock.Rows(start));
    stock.Execute("PRAGMA synchronous=OFF");
    for (int step = 0; step < 120; ++step) {
      if (is_shared && step % 40 == 0 && sqlite3_get_autocommit(ours.handle()) != 0) WarmUp(ours);
      if (is_shared && random.Below(25) == 0) ours.Execute("SELECT visit()");
      std::string statement = random.Statement();
      // Its answer counts frames, and a hand-over empties the WAL.
      if (is_shared && statement.starts_with("PRAGMA wal_checkpoint")) {
        (void)AnswerTo(ours, std::exchange(statement, "SELECT 1"));
      }
      ASSERT_EQ(AnswerTo(ours, statement), AnswerTo(stock, statement))
          << keys << "\n"
          << start << "\n"
          << statement << "\n"
          << flashbuf_sqlite_last_error();
    }
    ASSERT_EQ(ours.Text("PRAGMA integrity_check"), "ok");
    ASSERT_EQ(Fingerprint(ours), Fingerprint(stock));
    ASSERT_EQ(ours.Rows("PRAGMA flashbuf_stats").size(), 1U) << "not on our VFS";
  }
}

// Every third seed still meets every page size.
INSTANTIATE_TEST_SUITE_P(EveryPageSizeOnBothBackends, SameAnswers,
                         ::testing::Range(0U, 56U, SweepStride() == 1 ? 1U : 3U));

}  // namespace
}  // namespace flashbuf::testing
