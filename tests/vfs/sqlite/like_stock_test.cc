// Corners of SQLite's interface in which flashbuf must answer as SQLite's own VFS does.
#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <future>
#include <iomanip>

#include "tests/support/skips.h"
#include "tests/vfs/sqlite/shared_database.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

int AskFile(sql::Database& database, int operation, int value) {
  EXPECT_EQ(sqlite3_file_control(database.handle(), "main", operation, &value), SQLITE_OK)
      << operation;
  return value;
}

bool IsOrdinary(const std::filesystem::path& path) {
  std::string word;
  std::ifstream(path) >> std::setw(8) >> word;
  return word == "SQLite";
}

FLASHBUF_IN_MODES_OF(SharedDatabase, LikeStock, AllModes());

TEST_P(LikeStock, AnswersPragmasAndFileControls) {
  sql::Database ours = OpenWithRows(1);
  sql::Database stock = OpenStock(dir_ / "stock");
  const auto answers = [](sql::Database& database) {
    std::vector<std::string> all = database.Rows(
        "PRAGMA mmap_size; PRAGMA mmap_size=1000000; PRAGMA mmap_size; PRAGMA "
        "mmap_size=99999999999");
    for (const int operation : {SQLITE_FCNTL_PERSIST_WAL, SQLITE_FCNTL_POWERSAFE_OVERWRITE}) {
      for (const int value : {-1, 1, -1, 0, -1}) {
        all.push_back(std::to_string(AskFile(database, operation, value)));
      }
    }
    all.push_back(std::to_string(AskFile(database, SQLITE_FCNTL_CHUNK_SIZE, 65536)));
    all.push_back(std::to_string(AskFile(database, SQLITE_FCNTL_LAST_ERRNO, -1)));
    char* name = nullptr;
    sqlite3_file_control(database.handle(), "main", SQLITE_FCNTL_TEMPFILENAME, &name);
    all.push_back(std::filesystem::path(name != nullptr ? name : "").parent_path());
    sqlite3_free(name);
    return all;
  };
  EXPECT_EQ(answers(ours), answers(stock));
}

// With psow=0 SQLite pads each commit, as it does for a VFS above that passes on no device flags.
// Such a connection opens its WAL with no call on the database before it.
TEST_P(LikeStock, KeepsTheCommitsOfAnExclusiveConnectionWhoeverWasUsedLast) {
  for (const std::string other_name : {"same", "other"}) {
    const std::string name = other_name == "same" ? "same" : "db";
    sql::Database other = OpenOurs(dir_ / other_name, GetParam().keys);
    other.Execute("CREATE TABLE u(v)");
    sqlite3_busy_timeout(other.handle(), 0);
    {
      sql::Database ours = OpenOurs(dir_ / name, GetParam().keys);
      ours.Execute("CREATE TABLE t(v); PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=wal");
      EXPECT_EQ(sqlite3_exec(other.handle(), "SELECT * FROM u", nullptr, nullptr, nullptr),
                name == other_name ? SQLITE_BUSY : SQLITE_OK);
      ours.Execute("INSERT INTO t VALUES(7)");
    }
    EXPECT_EQ(OpenOurs(dir_ / name, GetParam().keys).Integer("SELECT sum(v) FROM t"), 7);
  }
}

// What stock answers depends on its version.
TEST_P(LikeStock, LetsReadersInAfterItWasRefusedAnExclusiveLock) {
  const auto answers = [](const std::function<sql::Database()>& open) {
    sql::Database writer = open();
    writer.Execute("PRAGMA journal_mode=wal; CREATE TABLE t(v)");
    sql::Database reader = open();
    reader.Execute("SELECT * FROM t");
    sql::Database late = open();
    const auto attempt = [](sql::Database& database, const char* statements) {
      sqlite3_busy_timeout(database.handle(), 0);
      return sqlite3_exec(database.handle(), statements, nullptr, nullptr, nullptr);
    };
    const int write = attempt(writer, "PRAGMA locking_mode=EXCLUSIVE; INSERT INTO t VALUES(1)");
    return std::pair(write, attempt(late, "SELECT * FROM t"));
  };
  const auto stock = answers([&] { return OpenStock(dir_ / "stock"); });
  EXPECT_EQ(stock.first, SQLITE_BUSY);
  EXPECT_EQ(answers([&] { return OpenOurs(dir_ / "db", GetParam().keys); }), stock);
}

TEST_P(LikeStock, WorksWithNoDeviceFlags) {
  for (const int page_size : {512, 4096}) {
    std::filesystem::remove(path());
    ASSERT_EQ(kDied, InChild([&] {
                sql::Database ours = OpenWithRows(
                    20, "psow=0",
                    fmt::format("PRAGMA cache_size=2; PRAGMA page_size={}", page_size));
                sql::Cursor open = ours.Query("SELECT * FROM t");
                (void)open.Next();
                if (GetParam().is_shared) ours.Execute("SELECT visit()");
                AddRows(ours, 20);
                if (Rows(ours) == 40) Die();
                ::_exit(2);
              }));
    sql::Database ours = OpenOurs(path());
    EXPECT_EQ(ours.Text("PRAGMA integrity_check"), "ok");
    EXPECT_EQ(Rows(ours), 40);
  }
}

TEST_P(LikeStock, KeepsNoneOfSqlitesMemory) {
  (void)OurUri(path());
  const sqlite3_int64 before = sqlite3_memory_used();
  (void)OpenWithRows(1);
  EXPECT_EQ(before, 0);
  EXPECT_EQ(sqlite3_memory_used(), 0);
}

TEST_P(LikeStock, MakesNewFilesOfItsOwnKind) {
  sql::Database ours = OpenWithRows(3);
  ours.Run("VACUUM INTO ?", (dir_ / "vacuumed").string());
  ours.Run("ATTACH ? AS aux", (dir_ / "attached").string());
  ours.Execute("CREATE TABLE aux.u(x); DETACH aux");
  for (const char* name : {"vacuumed", "attached"}) {
    EXPECT_EQ(IsOrdinary(dir_ / name), GetParam().keys.starts_with("backend=file")) << name;
  }
  OpenOurs(dir_ / "unrelated").Execute("CREATE TABLE u(x)");
  EXPECT_FALSE(IsOrdinary(dir_ / "unrelated"));
}

FLASHBUF_IN_MODES_OF(SharedDatabase, LikeStockFile, SharedModes());

TEST_P(LikeStockFile, PersistsItsWalAndGrowsInChunksIfAsked) {
  {
    sql::Database ours = OpenWithRows(5);
    AskFile(ours, SQLITE_FCNTL_PERSIST_WAL, 1);
  }
  EXPECT_EQ(std::filesystem::exists(dir_ / "db-wal"), IsWal());
  EXPECT_EQ(std::filesystem::exists(dir_ / "db-shm"), IsWal());
  {
    sql::Database ours = OpenOurs(path());
    AskFile(ours, SQLITE_FCNTL_CHUNK_SIZE, kMiB);
    ours.Execute("INSERT INTO t(v) VALUES(zeroblob(20000))");
  }
  EXPECT_EQ(std::filesystem::file_size(path()), kMiB);
  EXPECT_EQ(RowsOfCopy(), 6);
}

TEST_P(LikeStockFile, NamesAFolderThatMayNotBeWritten) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  (void)OpenWithRows(1);
  std::filesystem::permissions(dir_.path(), std::filesystem::perms(0755));
  ASSERT_EQ(::chown(path().c_str(), 65534, 65534), 0);
  ASSERT_EQ(::seteuid(65534), 0);
  const auto failure = [](sql::Database database) {
    sqlite3_exec(database.handle(), "DELETE FROM t", nullptr, nullptr, nullptr);
    return sqlite3_extended_errcode(database.handle());
  };
  const int of_stock = failure(OpenStock(path()));
  for (const char* keys : {"sharing=auto", "sharing=exclusive"}) {
    EXPECT_EQ(failure(OpenOurs(path(), keys)), of_stock) << keys;
    EXPECT_THAT(flashbuf_sqlite_last_error(),
                ::testing::ContainsRegex("folder .* is not writable"));
  }
  ASSERT_EQ(::seteuid(0), 0);
}

TEST_P(LikeStockFile, GivesTheErrnoOfAFailedWrite) {
  sql::Database ours = OpenOurs(path(), "backend=file");
  TestDisk disk(dir_.path());
  disk.fault = [](const TestDisk::Event& event) {
    return event.name == "db" && event.call == TestDisk::Call::kWrite ? ENXIO : 0;
  };
  EXPECT_THAT([&] { ours.Execute("CREATE TABLE t(v)"); }, FailsWithCode(SQLITE_IOERR, ""));
  EXPECT_EQ(AskFile(ours, SQLITE_FCNTL_LAST_ERRNO, 0), ENXIO);
}

// The writer's sync lasts until the readers are done, so one that waited for it would never be.
TEST(ReaderThreads, DoNotWaitForAWritersSync) {
  const TempDir dir;
  sql::Database writer = OpenOurs(dir / "db", "backend=file&host_sync=on&pool=1m&parked=0");
  TestDisk disk(dir.path());
  writer.Execute("PRAGMA journal_mode=wal; CREATE TABLE t(k INTEGER PRIMARY KEY, v);" +
                 ForEachNumber(2000, "INSERT INTO t SELECT i, noise(i, 3000)"));
  ASSERT_TRUE(WarmUp(writer));
  for (int k = 0; k < 240; ++k) writer.Run("UPDATE t SET v = noise(-k, 3000) WHERE k = ?", k);
  sql::Database reader = OpenOurs(dir / "db");
  int reads = 0;
  disk.fault = [&](const TestDisk::Event& event) {
    if (event.call != TestDisk::Call::kSync || reads > 0) return 0;
    reads = std::async(std::launch::async, [&] {
              const std::string scan = "SELECT count(*) FROM t WHERE length(v) = 3000";
              return static_cast<int>(reader.Integer(scan) + OpenOurs(dir / "db").Integer(scan));
            }).get();
    return 0;
  };
  writer.Execute("DELETE FROM t WHERE k = 1");
  disk.fault = nullptr;
  EXPECT_EQ(reads, 4000);
}

}  // namespace
}  // namespace flashbuf::testing
