#include <fstream>

#include "tests/vfs/sqlite/shared_database.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

class LingeringDatabase : public SharedDatabase {
 protected:
  // With its files gone a database lingers no more, and flashbuf's thread ends.
  void TearDown() override {
    ReplaceFolder(dir_.path(), {});
    Await([] {
      return std::ranges::none_of(std::filesystem::directory_iterator("/proc/self/task"),
                                  [](const auto& task) {
                                    std::string name;
                                    std::ifstream(task.path() / "comm") >> name;
                                    return name == "flashbuf";
                                  });
    });
  }

  // It is closed, and still buffering.
  void LeaveRows(int rows, const std::string& linger = "1h") {
    keys_ = GetParam().keys + "&host_sync=on&linger=" + linger;
    (void)OpenWithRows(rows, keys_);
  }
  [[nodiscard]] sql::Database Reopen() { return OpenOurs(path(), keys_); }
  [[nodiscard]] static std::int64_t StockRows(const std::filesystem::path& path) {
    sql::Database stock = OpenStock(path);
    return Rows(stock);
  }

  std::string keys_;
};

FLASHBUF_IN_MODES_OF(LingeringDatabase, Linger, SharedModes());

TEST_P(Linger, OpenCommitCloseCostsOneSyncAndSurvivesAPowerCut) {
  TestDisk disk(dir_.path());
  LeaveRows(5);
  std::vector<Folder> cuts;
  std::mt19937 random(31);
  const auto count = [&](TestDisk::Call call) {
    return std::ranges::count(disk.events, call, &TestDisk::Event::call);
  };
  const auto creations = count(TestDisk::Call::kCreate);
  const auto syncs = count(TestDisk::Call::kSync);
  for (int i = 0; i < 10; ++i) {
    sql::Database database = Reopen();
    AddRows(database, 1);
    cuts.push_back(disk.AfterPowerCut(disk.events.size(), random));
  }
  EXPECT_EQ(count(TestDisk::Call::kCreate), creations);
  EXPECT_EQ(count(TestDisk::Call::kSync), syncs + 10);
  sql::Database last = OpenOurs(path());  // Without `linger`, so it ends that.
  EXPECT_EQ(Rows(last), 15);
  std::int64_t rows = 5;
  for (const Folder& cut : cuts) {
    const TempDir other;
    ReplaceFolder(other.path(), cut);
    sql::Database recovered = OpenOurs(other / "db");
    EXPECT_EQ(Rows(recovered), ++rows);
  }
}

TEST_P(Linger, EndsInTimeWithAPlainFileAndNothingBesideIt) {
  LeaveRows(5, "30ms");
  AwaitNoLog();
  EXPECT_EQ(ReadFolder(dir_.path()).size(), 1U);
  EXPECT_EQ(StockRows(path()), 5);
}

TEST_P(Linger, HandsOverWhileAConnectionIsBack) {
  LeaveRows(5);
  sql::Database ours = Reopen();
  ours.Execute("BEGIN IMMEDIATE");
  AddRows(ours, 1);
  EXPECT_TRUE(IsBuffering(ours));
  EXPECT_EQ(StockRows(path()), 5);
  ours.Execute("COMMIT");
  EXPECT_EQ(StockRows(path()), 6);
}

TEST_P(Linger, NoticesARename) {
  LeaveRows(5);
  const TempDir elsewhere;
  std::filesystem::rename(path(), elsewhere / "old");
  AwaitNoLog();
  EXPECT_EQ(StockRows(elsewhere / "old"), 5);
}

TEST_P(Linger, ANewDatabaseOfTheSameNameStartsEmpty) {
  LeaveRows(5);
  std::filesystem::rename(path(), dir_ / "old");
  LeaveRows(2);
  std::filesystem::remove(path());
  LeaveRows(1);
  EXPECT_EQ(StockRows(path()), 1);
  EXPECT_EQ(StockRows(dir_ / "old"), 5);
}

TEST_P(Linger, ABackupCanBeCopiedOverTheClosedFile) {
  LeaveRows(5);
  const std::string backup = ReadFile(path());
  LeaveRows(5);
  WriteFile(path(), backup);
  sql::Database ours = Reopen();
  EXPECT_EQ(Rows(ours), 5);
}

TEST_P(Linger, OtherSettingsTakeEffect) {
  LeaveRows(5);
  sql::Database ours = OpenOurs(path(), "policy=fifo");
  EXPECT_EQ(ours.Text("PRAGMA flashbuf_policy"), "fifo");
  EXPECT_EQ(Rows(ours), 5);
}

TEST_P(Linger, AReplacedDatabaseKeepsOutOfItsSuccessorsWal) {
  LeaveRows(5);
  sql::Database old = Reopen();
  AddRows(old, 1);
  std::filesystem::rename(path(), dir_ / "old");
  sql::Database successor = OpenStock(path());
  successor.Execute("PRAGMA journal_mode=wal; CREATE TABLE t(k INTEGER PRIMARY KEY, v)");
  AddRows(successor, 2);
  ::testing::internal::CaptureStderr();
  sqlite3_exec(old.handle(), "PRAGMA flashbuf_checkpoint", nullptr, nullptr, nullptr);
  EXPECT_EQ(Rows(successor), 2);
  old = sql::Database(":memory:");
  ::testing::internal::GetCapturedStderr();
  EXPECT_EQ(StockRows(path()), 2);
  EXPECT_EQ(StockRows(dir_ / "old"), 6);
}

}  // namespace
}  // namespace flashbuf::testing
