#include <flashbuf/device_config.h>
#include <flashbuf/policy.h>

#include "tests/support/shell.h"
#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

using ::testing::HasSubstr;

FLASHBUF_IN_EVERY_MODE(Pragma);

TEST_P(Pragma, PolicyIsReadAndSwappedWhileRunning) {
  sql::Database database = Open("policy=CCF-LRU");
  EXPECT_EQ(database.Text("PRAGMA flashbuf_policy"), "ccf-lru");
  database.Execute("CREATE TABLE t(x);" + ForEachNumber(500, "INSERT INTO t SELECT noise(i, 300)"));
  const std::string before = Fingerprint(database);
  EXPECT_EQ(database.Text("PRAGMA Flashbuf_Policy = 'lru-wsr'"), "lru-wsr");
  EXPECT_THAT([&] { database.Execute("PRAGMA flashbuf_policy = nonesuch"); },
              FailsWithCode(SQLITE_ERROR, "afapra"));
  EXPECT_THAT([&] { database.Execute("PRAGMA flashbuf_stat"); },
              FailsWithCode(SQLITE_ERROR, "flashbuf_stats"));
  EXPECT_EQ(database.Text("PRAGMA flashbuf_policy"), "lru-wsr");
  EXPECT_EQ(Fingerprint(database), before);
}

TEST_P(Pragma, CheckpointEmptiesTheLog) {
  sql::Database database = Open();
  database.Execute("CREATE TABLE t(x); INSERT INTO t VALUES(1); INSERT INTO t VALUES(2)");
  EXPECT_GT(Stat(database, "log.dirty_pages"), 0);
  database.Execute("PRAGMA flashbuf_checkpoint");
  EXPECT_EQ(Stat(database, "log.dirty_pages"), 0);
  EXPECT_EQ(Stat(database, "log.live_bytes"), 0);
}

TEST_P(Pragma, BlocksAddUpToTheDevicesPrograms) {
  sql::Database database = Open();
  const auto programs = [&] {
    return database.Integer("SELECT sum(programs) FROM flashbuf_blocks");
  };
  const std::int64_t unreported = programs() - Stat(database, "device.programs");
  database.Execute("CREATE TABLE t(x);" +
                   ForEachNumber(500, "INSERT INTO t SELECT noise(i, 3000)"));
  EXPECT_GE(programs(), 500);
  EXPECT_EQ(programs() - unreported, Stat(database, "device.programs"));
  EXPECT_THAT(database.Rows("SELECT name FROM pragma_table_info('flashbuf_blocks')"),
              ::testing::ElementsAre("block", "reads", "programs", "erases", "valid_pages"));
}

void ExpectStoresRows(const std::string& keys) {
  const TempDir dir;
  const std::string script = "CREATE TABLE t(k INTEGER PRIMARY KEY, v); PRAGMA cache_size=4;" +
                             ForEachNumber(400, "INSERT INTO t SELECT i, noise(i, 300)");
  sql::Database stock = OpenStock(":memory:");
  {
    sql::Database ours =
        OpenOurs(dir / "db", "capacity=1m&pages_per_block=8&spare=30%&pool=48k&" + keys);
    for (sql::Database* database : {&stock, &ours}) {
      database->Execute(script);
      for (int i = 0; i < 300; ++i)
        database->Run("UPDATE t SET v = noise(?1, 290) WHERE k = ?1 * 47 % 400", i);
    }
  }
  sql::Database ours = OpenOurs(dir / "db");
  EXPECT_EQ(Fingerprint(ours), Fingerprint(stock)) << keys;
}

TEST(UnderSqlite, EveryOnlinePolicyRuns) {
  for (const PolicyInfo& policy : ListPolicies()) {
    if (!policy.offline) ExpectStoresRows("policy=" + policy.name);
  }
  EXPECT_THAT([] { ExpectStoresRows("policy=opt"); }, FailsWithCode(SQLITE_CANTOPEN, "opt"));
}

TEST(UnderSqlite, EveryFtlRuns) {
  for (const FtlInfo& ftl : ListFtls()) ExpectStoresRows("ftl=" + ftl.name);
}

TEST(Extension, LoadsIntoTheStockShell) {
  const TempDir dir;
  const Outcome shell = RunProgram(
      {"sqlite3", "-bail"},
      ".load " + BuildPath("libflashbuf_sqlite").string() + "\n.log stdout\n.open " +
          sql::Uri(dir / "db", {{"vfs", "flashbuf"}, {"policy", "fars"}, {"polcy", "lru"}}) +
          "\nCREATE TABLE t(x); PRAGMA flashbuf_policy; SELECT sum(programs) > 0 FROM "
          "flashbuf_blocks;");
  EXPECT_EQ(shell.status, 0) << shell.err;
  EXPECT_THAT(shell.out, HasSubstr("fars\n1\n"));
  EXPECT_THAT(shell.out, HasSubstr("did you mean 'policy'"));
}

TEST(Extension, ExportsOnlyItsEntryPointsAndBringsNoSqlite) {
  const std::string library = BuildPath("libflashbuf_sqlite.so");
  std::istringstream names(RunProgram({"nm", "-D", "--defined-only", "-j", library}).out);
  const std::vector<std::string> exported{std::istream_iterator<std::string>(names), {}};
  EXPECT_THAT(exported, ::testing::UnorderedElementsAre("sqlite3_flashbufsqlite_init",
                                                        "sqlite3_extension_init",
                                                        "sqlite3_flashbufrun_init"));
  const std::string needs =
      RunProgram({"readelf", "-d", library}).out + RunProgram({"nm", "-Du", library}).out;
  EXPECT_THAT(needs, HasSubstr("libc.so"));
  EXPECT_THAT(needs, ::testing::Not(::testing::ContainsRegex("sqlite3|rocksdb")));
}

}  // namespace
}  // namespace flashbuf::testing
