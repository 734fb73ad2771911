// Bad input and faults give a clear error and lose nothing.
#include <unistd.h>

#include "tests/vfs/sqlite/fixture.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

// Returns the rows that were committed before the disk was full.
std::int64_t InsertUntilFull(sql::Database& database) {
  for (std::int64_t rows = 0; rows < 5000; ++rows) {
    try {
      database.Run("INSERT INTO t VALUES(noise(?, 3000))", rows);
    } catch (const sql::Failure& failure) {
      EXPECT_EQ(failure.code(), SQLITE_FULL) << flashbuf_sqlite_last_error();
      return rows;
    }
  }
  ADD_FAILURE() << "never full";
  return 0;
}

using Full = ::testing::TestWithParam<const char*>;

TEST_P(Full, DeviceSaysSoAndWorkGoesOnOnceThereIsRoom) {
  const TempDir dir;
  sql::Database database = OpenOurs(dir / "db", "capacity=4m&pages_per_block=16&pool=128k");
  database.Execute(GetParam() + std::string("; CREATE TABLE t(x)"));
  const std::int64_t rows = InsertUntilFull(database);
  EXPECT_GT(rows, 1024 * 2 / 3) << "the log may take a quarter of the device, and little else may";
  EXPECT_THAT(flashbuf_sqlite_last_error(), ::testing::HasSubstr("full"));
  EXPECT_EQ(database.Integer("SELECT count(*) FROM t"), rows);

  database.Execute("DELETE FROM t WHERE rowid > 100; VACUUM");
  EXPECT_GE(InsertUntilFull(database), rows - 101);
  const std::string before = Fingerprint(database);
  database = sql::Database(":memory:");
  database = OpenOurs(dir / "db");
  EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
  EXPECT_EQ(Fingerprint(database), before);
}

TEST_P(Full, DiskSaysSoAndWorkGoesOnOnceThereIsRoom) {
  const TempDir dir;
  TestDisk disk(dir.path());
  std::uintmax_t room = 600 * kKiB;
  disk.fault = [&](const TestDisk::Event& event) {
    std::uintmax_t used = 0;
    for (const auto& file : std::filesystem::directory_iterator(dir.path())) {
      if (file.path().filename() != event.name) used += file.file_size();
    }
    return event.offset > 0 && used + event.offset + event.bytes.size() > room ? ENOSPC : 0;
  };
  sql::Database database = OpenOurs(dir / "db", "backend=file&sharing=exclusive&pool=64k");
  database.Execute(GetParam() + std::string("; CREATE TABLE t(x)"));
  std::int64_t rows = InsertUntilFull(database);
  EXPECT_THAT(flashbuf_sqlite_last_error(), ::testing::HasSubstr("No space left"));
  EXPECT_EQ(database.Integer("SELECT count(*) FROM t"), rows);

  room *= 2;
  const std::int64_t more = InsertUntilFull(database);
  EXPECT_GT(more, 100);
  database = sql::Database(":memory:");
  database = OpenStock(dir / "db");
  EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
  EXPECT_EQ(database.Integer("SELECT count(*) FROM t"), rows + more);
}

INSTANTIATE_TEST_SUITE_P(, Full,
                         ::testing::Values("PRAGMA journal_mode=wal",
                                           "PRAGMA journal_mode=delete"));

FLASHBUF_IN_MODES(BadUse, AloneModes());

TEST_P(BadUse, ASecondProcessIsRefused) {
  sql::Database database = Open();
  database.Execute("CREATE TABLE t(x); INSERT INTO t VALUES(1)");
  EXPECT_EQ(
      kDied, InChild([&] {
        const auto open = [&] { (void)Open(); };
        if (!::testing::Matches(FailsWithCode(SQLITE_BUSY, "in use by another process"))(open))
          ::_exit(2);
      }));
  EXPECT_EQ(database.Integer("SELECT x FROM t"), 1);
}

TEST_P(BadUse, AWrongSettingNamesTheValidOnesAndCreatesNothing) {
  EXPECT_THAT([&] { (void)Open("policy=nonesuch"); }, FailsWithCode(SQLITE_CANTOPEN, "lirs-wsr"));
  EXPECT_THAT([&] { (void)Open("log=lots"); }, FailsWithCode(SQLITE_CANTOPEN, "lots"));
  EXPECT_TRUE(std::filesystem::is_empty(dir_.path()));
}

TEST(BadFile, AForeignFileIsLeftAsItIs) {
  const TempDir dir;
  const std::string text(9000, 'x');
  WriteFile(dir / "db", text);
  EXPECT_THAT([&] { OpenOurs(dir / "db").Execute("CREATE TABLE t(x)"); },
              FailsWithCode(SQLITE_NOTADB, ""));
  EXPECT_EQ(ReadFolder(dir.path()), (Folder{{"db", text}}));
}

TEST(BadFile, AFlippedByteInAnImageIsNeverReadAsData) {
  const TempDir dir;
  std::string expected;
  {
    sql::Database database = OpenOurs(dir / "db", "capacity=512k&pages_per_block=8&spare=25%");
    database.Execute("CREATE TABLE t(k, v);" +
                     ForEachNumber(300, "INSERT INTO t SELECT i, noise(i, 300)"));
    expected = Fingerprint(database);
  }
  const std::string sound = ReadFile(dir / "db");
  int reported = 0;
  for (std::size_t offset = 0; offset < sound.size(); offset += offset < 20'000 ? 211 : 3001) {
    std::string damaged = sound;
    damaged[offset] ^= 0x04;
    WriteFile(dir / "db", damaged);
    try {
      sql::Database database = OpenOurs(dir / "db");
      const std::string found = Fingerprint(database);
      if (found == expected) continue;
      ASSERT_THAT(found, ::testing::HasSubstr("unable to get the page")) << "byte " << offset;
    } catch (const sql::Failure&) {
    }
    ++reported;
  }
  EXPECT_GE(reported, 30);
}

TEST(WornOutDevice, TurnsReadOnlyWithEveryCommitReadable) {
  const TempDir dir;
  std::int64_t commits = 0;
  {
    sql::Database database =
        OpenOurs(dir / "db", "capacity=512k&pages_per_block=8&spare=25%&endurance=5");
    database.Execute("CREATE TABLE t(n); INSERT INTO t VALUES(0)");
    EXPECT_THAT(
        [&] {
          for (; commits < 100'000; ++commits) database.Run("UPDATE t SET n = n + 1");
        },
        FailsWithCode(SQLITE_IOERR, "worn out"));
    EXPECT_EQ(database.Integer("SELECT n FROM t"), commits);
  }
  EXPECT_THAT(OpenOurs(dir / "db").Integer("SELECT n FROM t") - commits, ::testing::AnyOf(0, 1));
}

}  // namespace
}  // namespace flashbuf::testing
