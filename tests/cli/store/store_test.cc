#include <fcntl.h>

#include "base/byte_io.h"
#include "base/host_file.h"
#include "bench/harness/connect.h"
#include "tests/support/command_fixture.h"

namespace flashbuf::testing {
namespace {

constexpr const char* kFillTable =
    "CREATE TABLE t(id INTEGER PRIMARY KEY, v); WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL "
    "SELECT i + 1 FROM n WHERE i < 1000) INSERT INTO t SELECT i, printf('row %0200d', i) FROM n;";
constexpr const char* kCountRows = "SELECT count(*) FROM t";

class StoreCommands : public CommandFixture {
 protected:
  [[nodiscard]] sql::Database MakeDatabase(const std::string& pragmas = "") const {
    sql::Database database(here_ / "app.db");
    database.Execute(pragmas + kFillTable);
    return database;
  }
  // Through flashbuf, and left open.
  [[nodiscard]] sql::Database MakeStore(const std::string& name, const std::string& keys) const {
    sql::Database database = bench::Connect(
        here_ / name, Settings::Parse("host_sync=off&sharing=exclusive&capacity=16MiB&" + keys),
        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    database.Execute("PRAGMA journal_mode = WAL;" + std::string(kFillTable));
    return database;
  }
  // Copies the files of an open database, as a kill would leave them.
  void Snapshot(const std::string& from, const std::string& to) const {
    for (const std::string& name : Names(here_)) {
      if (name.starts_with(from)) {
        std::filesystem::copy_file(here_ / name, here_ / (to + name.substr(from.size())));
      }
    }
  }
  [[nodiscard]] std::string AfterRoundTrip(const std::string& file, const std::string& query) {
    Succeed({"import", file, file + ".nand"});
    Succeed({"export", file + ".nand", file + ".back"});
    return Ask(file + ".back", query);
  }
  void Overwrite(const std::string& file, std::uint64_t offset, std::string_view text) const {
    HostFile(here_ / file, O_RDWR).Write(offset, AsBytes(text));
  }
};

TEST_F(StoreCommands, ARoundTripKeepsEveryPageAndTheJournalMode) {
  (void)MakeDatabase(
      "PRAGMA page_size = 1024; PRAGMA user_version = 7; PRAGMA journal_mode = WAL;");
  std::filesystem::permissions(here_ / "app.db", std::filesystem::perms(0600));
  EXPECT_EQ(
      AfterRoundTrip("app.db",
                     "SELECT * FROM pragma_journal_mode, pragma_page_size, pragma_user_version"),
      "wal|1024|7");
  // The header holds counts of changes.
  EXPECT_TRUE(ReadFile(here_ / "app.db").substr(100) ==
              ReadFile(here_ / "app.db.back").substr(100));
  EXPECT_EQ(std::filesystem::status(here_ / "app.db.back").permissions(),
            std::filesystem::perms(0600));
  EXPECT_THAT(Names(here_), ElementsAre("app.db", "app.db.back", "app.db.nand"));
}

TEST_F(StoreCommands, ImportSeesALiveOrLeftoverWal) {
  sql::Database live = MakeDatabase("PRAGMA journal_mode = WAL;");
  live.Execute("BEGIN; DELETE FROM t");
  EXPECT_EQ(AfterRoundTrip("app.db", kCountRows), "1000");
  std::filesystem::copy_file(here_ / "app.db", here_ / "dead.db");
  std::filesystem::copy_file(here_ / "app.db-wal", here_ / "dead.db-wal");
  EXPECT_EQ(AfterRoundTrip("dead.db", kCountRows), "1000");
}

TEST_F(StoreCommands, ImportRollsBackAHotJournal) {
  sql::Database live = MakeDatabase("PRAGMA cache_size = 2;");
  live.Execute("BEGIN; UPDATE t SET v = 'uncommitted' || v");
  EXPECT_THAT(Refusal(1, {"import", "app.db", "x"}), HasSubstr("locked"));
  Snapshot("app.db", "dead.db");
  ASSERT_THAT(ReadFile(here_ / "dead.db"), HasSubstr("uncommitted"));
  EXPECT_EQ(AfterRoundTrip("dead.db", "SELECT count(*) FROM t WHERE v LIKE 'row%'"), "1000");
}

TEST_F(StoreCommands, NothingIsOverwrittenOrHalfMade) {
  MakeDatabase().Execute("INSERT INTO t(v) VALUES(randomblob(4000000))");
  WriteFile(here_ / "notes", std::string(5000, 'x'));
  WriteFile(here_ / "old-wal", "x");
  EXPECT_THAT(Refusal(1, {"import", "app.db", "notes"}), HasSubstr("notes already exists"));
  EXPECT_THAT(Refusal(1, {"export", "app.db", "app.db"}), HasSubstr("already exists"));
  EXPECT_THAT(Refusal(1, {"export", "app.db", "old"}), HasSubstr("old-wal already exists"));
  EXPECT_THAT(Refusal(1, {"import", "app.db", "x", "--capacity", "2MiB"}), HasSubstr("full"));
  for (const auto& [file, words] : {std::pair{"notes", "not a database"},
                                    {"absent", "No such file"},
                                    {"/dev/null", "not a regular file"}}) {
    for (const Words& call : {Words{"import", file, "x"},
                              {"export", file, "x"},
                              {"check", file},
                              {"recover", file},
                              {"stats", file}}) {
      EXPECT_THAT(Refusal(1, call), AllOf(HasSubstr(file), HasSubstr(words))) << call[0];
    }
  }
  EXPECT_THAT(Names(here_), ElementsAre("app.db", "notes", "old-wal"));
  EXPECT_EQ(ReadFile(here_ / "notes"), std::string(5000, 'x'));
}

TEST_F(StoreCommands, ACrashedStoreIsRecovered) {
  for (const std::string backend : {"file", "nand"}) {
    SCOPED_TRACE(backend);
    const sql::Database live = MakeStore(backend, "backend=" + backend);
    EXPECT_THAT(Refusal(1, {"recover", backend}), HasSubstr("in use"));
    const std::string dead = "dead-" + backend;
    Snapshot(backend, dead);
    Snapshot(backend, "checked-" + backend);
    Snapshot(backend, "exported-" + backend);

    EXPECT_THAT(Succeed({"check", "checked-" + backend}),
                AllOf(HasSubstr("ok"), HasSubstr("recovered")));
    Succeed({"export", "exported-" + backend, "copy-" + backend});
    EXPECT_EQ(Ask("copy-" + backend, kCountRows), "1000");
    EXPECT_EQ(Results({"stats", dead})[0]["store"]["needs_recovery"], true);
    EXPECT_THAT(Succeed({"recover", dead}), HasSubstr("recovered"));
    EXPECT_THAT(Succeed({"recover", dead}), HasSubstr("nothing to recover"));
  }
  EXPECT_EQ(Ask("dead-file", kCountRows), "1000");
}

TEST_F(StoreCommands, ALostLogIsNamed) {
  const sql::Database live = MakeStore("app.db", "backend=file");
  std::filesystem::copy_file(here_ / "app.db", here_ / "alone.db");
  for (const Words& call :
       {Words{"check", "alone.db"}, {"recover", "alone.db"}, {"import", "alone.db", "x"}}) {
    EXPECT_THAT(Refusal(1, call), HasSubstr("alone.db-flashlog")) << call[0];
  }
}

TEST_F(StoreCommands, RecoveryFollowsASymbolicLink) {
  const sql::Database live = MakeStore("app.db", "backend=file");
  Snapshot("app.db", "dead.db");
  std::filesystem::create_symlink("dead.db", here_ / "link.db");
  EXPECT_THAT(Succeed({"recover", "link.db"}), HasSubstr("recovered"));
  EXPECT_EQ(Ask("dead.db", kCountRows), "1000");
}

TEST_F(StoreCommands, SalvageKeepsWhatCameBeforeTheDamageAndChangesNothing) {
  sql::Database live = MakeStore("app.db", "backend=file");
  live.Execute("PRAGMA flashbuf_checkpoint");
  for (int row = 0; row < 50; ++row) live.Execute("INSERT INTO t(v) VALUES('late')");
  live.Execute("INSERT INTO t(v) VALUES('damaged')");
  for (int row = 0; row < 50; ++row) live.Execute("INSERT INTO t(v) VALUES('later')");
  Snapshot("app.db", "dead.db");
  std::filesystem::copy_file(here_ / "app.db", here_ / "alone.db");
  Overwrite("dead.db-flashlog", ReadFile(here_ / "dead.db-flashlog").find("damaged"), "D");
  const auto files = [&] {
    return ReadFile(here_ / "dead.db") + ReadFile(here_ / "dead.db-flashlog");
  };
  const std::string before = files();

  EXPECT_THAT(Refusal(1, {"recover", "dead.db"}), HasSubstr("--salvage"));
  EXPECT_THAT(Succeed({"recover", "dead.db", "--salvage", "-o", "most.db"}),
              AllOf(HasSubstr("may be missing"), HasSubstr("is damaged")));
  EXPECT_EQ(Ask("most.db", kCountRows), "1050");
  EXPECT_THAT(Succeed({"recover", "alone.db", "--salvage", "-o", "some.db"}),
              HasSubstr("alone.db-flashlog is missing"));
  EXPECT_EQ(Ask("some.db", kCountRows), "1000");
  EXPECT_THAT(Refusal(1, {"recover", "dead.db", "--salvage", "-o", "some.db"}),
              HasSubstr("already exists"));
  EXPECT_TRUE(files() == before);
}

TEST_F(StoreCommands, DumpListsEachCommitOfALogAndTheFilesOfAnImage) {
  sql::Database live = MakeStore("app.db", "backend=file");
  live.Execute("PRAGMA flashbuf_checkpoint");
  for (int row = 0; row < 7; ++row) live.Execute("INSERT INTO t(v) VALUES(1)");
  EXPECT_THAT(Succeed({"dump", "app.db-flashlog"}),
              AllOf(HasSubstr("format 2"), HasSubstr("of which 7 commits")));
  (void)MakeStore("app.nand", "backend=nand");
  EXPECT_THAT(Succeed({"dump", "app.nand"}), HasSubstr("/database"));
  WriteFile(here_ / "notes", std::string(9000, 'x'));
  EXPECT_THAT(Refusal(1, {"dump", "notes"}), HasSubstr("notes"));
}

TEST_F(StoreCommands, AStockWalInsideAnImageIsExported) {
  const sql::Database live = MakeStore("live", "io=stock");
  Snapshot("live", "dead");
  Succeed({"export", "dead", "copy"});
  EXPECT_EQ(Ask("copy", kCountRows), "1000");
}

TEST_F(StoreCommands, DamageIsReported) {
  (void)MakeDatabase();
  Succeed({"import", "app.db", "app.nand", "--capacity", "4MiB"});
  EXPECT_THAT(Succeed({"check", "app.nand"}), HasSubstr("ok"));
  const std::string image = ReadFile(here_ / "app.nand");
  for (std::size_t at = 0; (at = image.find("0000500", at + 1)) != std::string::npos;) {
    Overwrite("app.nand", at, "1");
  }
  EXPECT_THAT(Refusal(1, {"check", "app.nand"}), HasSubstr("damaged"));
  EXPECT_THAT(Refusal(1, {"export", "app.nand", "x"}), HasSubstr("damaged"));
  Overwrite("app.db", 10 * 4096 + 8, "\xff\xff\xff\xff");
  EXPECT_THAT(Refusal(1, {"check", "app.db"}), HasSubstr("app.db"));
  EXPECT_THAT(Names(here_), ElementsAre("app.db", "app.nand"));
}

TEST_F(StoreCommands, StatsCountAnImagesWholeLife) {
  (void)MakeDatabase();
  Succeed({"import", "app.db", "app.nand", "--device", "slc-2k"});
  const json result = Results({"stats", "app.nand"})[0];
  const auto pages = static_cast<double>(std::filesystem::file_size(here_ / "app.db")) / 2048;
  EXPECT_NEAR(result["device"]["programs"], pages + 10, 10);
  EXPECT_EQ(Results({"stats", "app.nand"})[0], result);
  EXPECT_THAT(Succeed({"stats", "app.nand"}), AllOf(HasSubstr("slc-2k"), HasSubstr("life used")));
  EXPECT_THAT(Succeed({"stats", "app.db"}), HasSubstr("ordinary database"));
}

TEST_F(StoreCommands, TheExampleLeavesAnOrdinaryDatabase) {
  EXPECT_THAT(Run({BuildPath("sqlite_example"), "app.db"}).out,
              ::testing::MatchesRegex("readings: 1000\npages_programmed: 1[0-9]{3}\n"));
  EXPECT_EQ(Ask("app.db", "SELECT count(*) FROM reading"), "1000");
}

}  // namespace
}  // namespace flashbuf::testing
