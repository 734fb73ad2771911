// Snapshots and checkpoints, with stock SQLite's connections as the model.
#include <fmt/format.h>

#include <random>

#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

std::string OutcomeOf(sql::Database& database, const std::string& statement) {
  try {
    return fmt::format("{}", fmt::join(database.Rows(statement), "\n"));
  } catch (const sql::Failure& failure) {
    return fmt::format("error {}", failure.extended_code());
  }
}

std::string AnyStatement(std::mt19937& random) {
  const auto key = random() % 300;
  const auto span = random() % 6 == 0 ? 150 : 3;
  switch (random() % 16) {
    case 0:
    case 1:
      return "BEGIN; SELECT count(*) FROM t";
    case 2:
    case 3:
      return "COMMIT";
    case 4:
      return "ROLLBACK";
    case 5:
    case 6:
      return std::array{"PRAGMA wal_checkpoint(PASSIVE)", "PRAGMA wal_checkpoint(FULL)",
                        "PRAGMA wal_checkpoint(RESTART)", "PRAGMA wal_checkpoint(TRUNCATE)",
                        "PRAGMA wal_checkpoint(PASSIVE)", "VACUUM"}[random() % 6];
    case 7:
      return fmt::format("DELETE FROM t WHERE k BETWEEN {} AND {}", key, key + span);
    case 8:
    case 9:
    case 10:
      return ForEachNumber(
          span, fmt::format("REPLACE INTO t SELECT {} + i, noise(i + {}, 300)", key, random()));
    default:
      return "SELECT k, substr(v, 1, 4), substr(v, -4) FROM t";
  }
}

using Interleaving = ::testing::TestWithParam<unsigned>;

TEST_P(Interleaving, FourConnectionsSeeWhatStockOnesDo) {
  const TempDir dir;
  std::mt19937 random(GetParam());
  const std::string start = fmt::format(
      "PRAGMA cache_size=3; PRAGMA synchronous=OFF; PRAGMA page_size={}; PRAGMA auto_vacuum={};"
      "PRAGMA journal_mode={}; PRAGMA wal_autocheckpoint=60;"
      "CREATE TABLE IF NOT EXISTS t(k INTEGER PRIMARY KEY, v)",
      1024 << GetParam() % 4, GetParam() % 2, GetParam() % 6 == 5 ? "delete" : "wal");
  std::vector<sql::Database> ours;
  std::vector<sql::Database> stock;
  for (int i = 0; i < 4; ++i) {
    ours.push_back(OpenOurs(dir / "ours", "backend=file&sharing=exclusive&pool=32k&log=256k"));
    stock.push_back(OpenStock(dir / "stock"));
    ours.back().Execute(start);
    stock.back().Execute(start);
  }
  for (int step = 0; step < 1000; ++step) {
    const std::size_t who = random() % ours.size();
    const std::string statement = AnyStatement(random);
    ASSERT_EQ(OutcomeOf(ours[who], statement), OutcomeOf(stock[who], statement))
        << "step " << step << ": " << statement << "\n"
        << flashbuf_sqlite_last_error();
  }
  ours.clear();
  stock.clear();
  sql::Database left = OpenStock(dir / "ours");
  sql::Database right = OpenStock(dir / "stock");
  EXPECT_EQ(Fingerprint(left), Fingerprint(right));
}

// Take-overs and hand-overs come at any point of the others' transactions. A statement that stays
// open keeps a connection's snapshot across its own commits.
TEST_P(Interleaving, HandOversChangeNoAnswer) {
  struct Side {
    std::filesystem::path path;
    std::vector<sql::Database> connections;
    std::optional<sql::Cursor> cursor;
  };
  const TempDir dir;
  std::mt19937 random(GetParam());
  const std::string start = fmt::format(
      "PRAGMA cache_size=3; PRAGMA synchronous=OFF; PRAGMA page_size={}; PRAGMA auto_vacuum={};"
      "PRAGMA journal_mode={}; PRAGMA wal_autocheckpoint=60;"
      "CREATE TABLE IF NOT EXISTS t(k INTEGER PRIMARY KEY, v); CREATE TABLE IF NOT EXISTS two AS "
      "VALUES(1), (2)",
      1024 << GetParam() % 4, GetParam() % 2, GetParam() % 4 == 3 ? "delete" : "wal");
  std::array<Side, 2> sides{{{dir / "ours"}, {dir / "stock"}}};
  for (int i = 0; i < 4; ++i) {
    sides[0].connections.push_back(OpenOurs(sides[0].path, "backend=file&pool=32k&log=256k"));
    sides[1].connections.push_back(OpenStock(sides[1].path));
    for (Side& side : sides) side.connections.back().Execute(start);
  }
  sql::Database& spare = sides[0].connections[3];
  for (int step = 0; step < 700; ++step) {
    const std::size_t who = random() % 3;
    const auto choice = random() % 40;
    std::string statement = AnyStatement(random);
    if (statement.starts_with("PRAGMA")) statement = "BEGIN IMMEDIATE";
    const bool is_buffering = choice < 6 && IsBuffering(spare);
    const bool has_repaid = is_buffering && Stat(spare, "log.live_bytes") > 0;
    std::array<std::string, 2> outcomes;
    for (std::size_t i = 0; i < sides.size(); ++i) {
      Side& side = sides[i];
      if (choice < 3) {  // Enough commits for a take-over, and for it to have been worth while.
        for (int n = 0; n < 140 && outcomes[i].empty(); ++n) {
          outcomes[i] = OutcomeOf(side.connections[3], fmt::format("PRAGMA user_version={}", n));
        }
      } else if (choice < 6 && has_repaid) {
        sql::Database visitor = OpenStock(side.path);
        outcomes[i] = OutcomeOf(visitor, statement);
      } else if (choice == 6 && !side.cursor) {
        try {
          (void)side.cursor.emplace(side.connections[0].Query("SELECT * FROM two")).Next();
        } catch (const sql::Failure& failure) {
          outcomes[i] = failure.what();
        }
      } else if (choice < 9) {
        side.cursor.reset();
      } else {
        outcomes[i] = OutcomeOf(side.connections[who], statement);
      }
    }
    ASSERT_EQ(outcomes[0], outcomes[1])
        << "step " << step << ", choice " << choice << ": " << statement << "\n"
        << flashbuf_sqlite_last_error();
  }
  EXPECT_GE(Stat(spare, "sharing.hand_overs"), 2);
  for (Side& side : sides) {
    side.cursor.reset();
    side.connections.clear();
  }
  sql::Database left = OpenStock(dir / "ours");
  sql::Database right = OpenStock(dir / "stock");
  EXPECT_EQ(Fingerprint(left), Fingerprint(right));
}

INSTANTIATE_TEST_SUITE_P(, Interleaving, ::testing::Range(0U, 12U));

TEST(Wal, AReaderKeepsItsSnapshotWhileEveryPageGoesHome) {
  const TempDir dir;
  sql::Database writer = OpenOurs(dir / "db", "backend=file&sharing=exclusive&pool=64k");
  writer.Execute("PRAGMA journal_mode=wal; CREATE TABLE t(k INTEGER PRIMARY KEY, v);" +
                 ForEachNumber(6000, "INSERT INTO t SELECT i, noise(i, 1000)"));
  sql::Database reader = OpenOurs(dir / "db");
  reader.Execute("PRAGMA cache_size=2; BEGIN; SELECT * FROM t LIMIT 1");
  writer.Execute("UPDATE t SET v = 0; VACUUM; PRAGMA wal_checkpoint; PRAGMA flashbuf_checkpoint");
  EXPECT_EQ(reader.Integer("SELECT count(*) FROM t WHERE v = noise(k, 1000)"), 6000);
  reader.Execute("COMMIT");
  EXPECT_EQ(reader.Integer("SELECT count(*) FROM t WHERE v = 0"), 6000);
  EXPECT_FALSE(std::filesystem::exists(dir / "db-wal"));
  EXPECT_FALSE(std::filesystem::exists(dir / "db-shm"));
}

// On the host a young log also writes zeros.
std::vector<Mode> ImageModes() {
  std::vector<Mode> modes = AloneModes();
  std::erase_if(modes, [](const Mode& mode) { return mode.name.starts_with("File"); });
  return modes;
}

FLASHBUF_IN_MODES(Sharing, ImageModes());

TEST_P(Sharing, UnsyncedCommitsShareFlashPages) {
  sql::Database database = Open();
  database.Execute("CREATE TABLE t(x); CREATE INDEX by_x ON t(x); PRAGMA flashbuf_checkpoint");
  const auto pages_for_100 = [&](const std::string& synchronous) {
    database.Execute("PRAGMA synchronous=" + synchronous);
    const std::int64_t before = Stat(database, "device.host_writes");
    for (int i = 0; i < 100; ++i) database.Run("INSERT INTO t VALUES(?)", i);
    database.Execute("PRAGMA flashbuf_checkpoint");
    return Stat(database, "device.host_writes") - before;
  };
  EXPECT_THAT(pages_for_100("FULL"), ::testing::AllOf(::testing::Ge(100), ::testing::Le(115)));
  EXPECT_LE(pages_for_100(IsWal() ? "NORMAL" : "OFF"), 20);
}

}  // namespace
}  // namespace flashbuf::testing
