// Ways in which commits could be lost beside the log, and are not.
#include <fmt/format.h>
#include <unistd.h>

#include <random>

#include "tests/vfs/sqlite/shared_database.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

namespace fs = std::filesystem;

class Crashed : public SharedDatabase {
 protected:
  void CrashWithRows(int rows, const std::string& keys = "") {
    ASSERT_EQ(kDied, InChild([&] {
                const sql::Database database = OpenWithRows(rows, keys);
                Die();
              }));
  }
  [[nodiscard]] std::int64_t RowsOf(const std::string& name) const {
    sql::Database database = OpenOurs(dir_ / name);
    EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    return Rows(database);
  }
  // A database's files, as `mv db* …` would move them, but for the log.
  void MoveWithoutLog(const std::string& name) const {
    for (const std::string suffix : {"", "-wal", "-shm"}) {
      if (fs::exists(dir_ / ("db" + suffix)))
        fs::rename(dir_ / ("db" + suffix), dir_ / (name + suffix));
    }
  }
  [[nodiscard]] std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (const auto& [name, contents] : ReadFolder(dir_.path())) names.push_back(name);
    return names;
  }
};

FLASHBUF_IN_MODES_OF(Crashed, Log, SharedModes());

TEST_P(Log, OfARenamedDatabaseIsSetAsideAndFoundAgain) {
  CrashWithRows(20);
  MoveWithoutLog("old");
  CrashWithRows(5);
  EXPECT_EQ(RowsOf("db"), 5);
  EXPECT_EQ(RowsOf("old"), 20);
  EXPECT_THAT(Names(), ::testing::ElementsAre("db", "old"));
}

TEST_P(Log, IsKeptWhenABackupIsCopiedOverItsDatabase) {
  (void)OpenWithRows(3);
  const std::string backup = ReadFile(path());
  CrashWithRows(20);
  const std::string crashed = ReadFile(path());
  WriteFile(path(), backup);
  EXPECT_EQ(RowsOf("db"), 3);
  WriteFile(path(), crashed);
  EXPECT_EQ(RowsOf("db"), 23);
}

TEST_P(Log, OfTheNextDatabaseOutlivesTheCloseOfTheLast) {
  for (const std::string keys : {"sharing=auto", "sharing=exclusive"}) {
    ReplaceFolder(dir_.path(), {});
    // Forked first, as qemu-user cannot start a thread in the child of a process that has several.
    const pid_t next = StartChild([&] {
      Await([&] { return fs::exists(dir_ / "moved"); });
      const sql::Database database = OpenWithRows(5, keys);
      Die();
    });
    sql::Database old = OpenWithRows(20, keys);
    MoveWithoutLog("old");
    WriteFile(dir_ / "moved", "");
    ASSERT_EQ(WaitForChild(next), kDied);
    old = sql::Database(":memory:");
    EXPECT_EQ(RowsOf("db"), 5) << keys;
    EXPECT_EQ(RowsOf("old"), 20) << keys;
  }
}

TEST_P(Log, WhoseCommitsAreAllHomeIsRemoved) {
  {
    TestDisk disk(dir_.path());
    disk.fault = [](const TestDisk::Event& event) {
      return event.call == TestDisk::Call::kRemove && event.name == "db-flashlog" ? EIO : 0;
    };
    (void)OpenWithRows(20);
  }
  ASSERT_TRUE(fs::exists(log()));
  EXPECT_EQ(RowsOf("db"), 20);
  EXPECT_THAT(Names(), ::testing::ElementsAre("db"));
}

// The copies are taken between commits, with every distance up to a few laps of the log.
TEST_P(Log, CopiedApartFromItsDatabaseIsRefusedOrRight) {
  std::vector<Folder> moments;
  std::vector<std::string> states;
  {
    sql::Database database =
        OpenWithRows(300, "sharing=exclusive&pool=32k&log=128k", "PRAGMA cache_size=5");
    for (int i = 0; i < 60; ++i) {
      database.Execute(
          i % 20 == 7 ? ForEachNumber(30, "INSERT INTO t(v) SELECT noise(i, 3000)")
          : i % 20 == 15
              ? fmt::format("UPDATE t SET v = noise(k + {}, 100) WHERE k < 300", i)
              : fmt::format("UPDATE t SET v = noise({0}, 90) WHERE k = {0} * 37 % 300", i));
      states.push_back(Fingerprint(database));
      moments.push_back(ReadFolder(dir_.path()));
    }
  }
  std::mt19937 random(14);
  int refused = 0;
  ::testing::internal::CaptureStderr();
  for (int pair = 0; pair < 150; ++pair) {
    const std::size_t first = random() % (moments.size() - 1);
    const std::size_t second =
        std::min(first + 1 + random() % (pair % 3 == 0 ? 50 : 3), moments.size() - 1);
    const auto [of_database, of_log] =
        pair % 2 == 0 ? std::pair(first, second) : std::pair(second, first);
    const Folder copy = {{"db", moments[of_database]["db"]},
                         {"db-flashlog", moments[of_log]["db-flashlog"]}};
    ReplaceFolder(dir_.path(), copy);
    try {
      sql::Database database = OpenOurs(path());
      EXPECT_EQ(Fingerprint(database), states[of_log]) << of_database << " with " << of_log;
    } catch (const sql::Failure& failure) {
      ++refused;
      EXPECT_EQ(failure.code(), SQLITE_CORRUPT);
      EXPECT_TRUE(ReadFolder(dir_.path()) == copy) << flashbuf_sqlite_last_error();
    }
  }
  ::testing::internal::GetCapturedStderr();
  EXPECT_THAT(refused, ::testing::AllOf(::testing::Gt(20), ::testing::Lt(150)));
}

TEST_P(Log, IsAppliedOnAFullDiskAndSafelySo) {
  ASSERT_EQ(kDied, InChild([&] {
              sql::Database database = OpenWithRows(0, "log=1m");
              database.Execute(ForEachNumber(3000, "INSERT INTO t(v) SELECT noise(i, 100)"));
              database = sql::Database(":memory:");
              database = OpenWithRows(0, "log=1m");
              // Taking a cell out of a full page and putting a larger one in moves the others.
              database.Execute("UPDATE t SET v = noise(-k, 104) WHERE k % 30 = 0");
              Die();
            }));
  const Folder crashed = ReadFolder(dir_.path());
  const auto changed = [&] {
    sql::Database database = OpenOurs(path(), "host_sync=on");
    EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    return database.Integer("SELECT count(*) FROM t WHERE v = noise(-k, 104)");
  };
  std::vector<Folder> cuts;
  {
    TestDisk disk(dir_.path());
    disk.fault = [&](const TestDisk::Event& event) {
      const auto file = crashed.find(event.name);
      return file != crashed.end() && event.offset + event.bytes.size() > file->second.size()
                 ? ENOSPC
                 : 0;
    };
    (void)OpenOurs(path(), "host_sync=on");
    EXPECT_FALSE(fs::exists(log()));
    std::mt19937 random(15);
    for (std::size_t moment = 0; moment <= disk.events.size(); moment += 5) {
      cuts.push_back(disk.AfterPowerCut(moment, random));
    }
  }
  EXPECT_EQ(changed(), 100);
  for (const Folder& cut : cuts) {
    ReplaceFolder(dir_.path(), cut);
    const TestDisk spares_real_syncs(dir_.path());
    ASSERT_EQ(changed(), 100);
  }
}

// The program dies at the failure, before it can write anything again.
TEST_P(Log, IsNotFreedOnTheWordOfACacheWhoseSyncFailed) {
  (void)OpenWithRows(200);
  const Folder start = ReadFolder(dir_.path());
  std::mt19937 random(16);
  ::testing::internal::CaptureStderr();
  for (int doomed = 0, syncs = 1; syncs > doomed && !HasFailure(); ++doomed) {
    ReplaceFolder(dir_.path(), start);
    syncs = 0;
    std::int64_t acknowledged = 200;
    std::vector<Folder> cuts;
    {
      TestDisk disk(dir_.path());
      disk.fault = [&](const TestDisk::Event& event) {
        syncs += event.call == TestDisk::Call::kSync && syncs <= doomed ? 1 : 0;
        return syncs > doomed ? EIO : 0;
      };
      try {
        sql::Database database =
            OpenOurs(path(), "host_sync=on&sharing=exclusive&pool=16k&log=64k");
        for (; acknowledged < 220; ++acknowledged) AddRows(database, 1);
      } catch (const sql::Failure&) {
        EXPECT_GT(syncs, doomed);
      }
      disk.fault = nullptr;
      const std::size_t reopened = disk.events.size();
      (void)OpenOurs(path(), "host_sync=on");
      for (int i = 0; i < 6; ++i) {
        const std::size_t moment =
            i < 2 ? disk.events.size() : reopened + random() % (disk.events.size() - reopened + 1);
        cuts.push_back(disk.AfterPowerCut(moment, random));
      }
    }
    for (const Folder& cut : cuts) {
      ReplaceFolder(dir_.path(), cut);
      EXPECT_THAT(RowsOf("db") - acknowledged, ::testing::AnyOf(0, 1)) << "sync " << doomed;
    }
  }
  ::testing::internal::GetCapturedStderr();
}

TEST(PlainDatabase, ALogOfFormatVersionTwoIsRecovered) {
  const TempDir dir;
  fs::copy(SourcePath("tests/fixtures/log-v2"), dir.path());
  sql::Database database = OpenOurs(dir / "db");
  EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
  EXPECT_EQ(database.Text("SELECT count(*), sum(k), sum(n) FROM t"), "300|45150|40");
}

}  // namespace
}  // namespace flashbuf::testing
