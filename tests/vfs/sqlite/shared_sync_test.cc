// Commits that share a sync: between threads, and over time.
#include <atomic>

#include "tests/vfs/sqlite/shared_database.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

bool IsSyncOfLog(const TestDisk::Event& event) {
  return event.call == TestDisk::Call::kSync && event.name == "db-flashlog";
}

class WatchedDatabase : public SharedDatabase {
 protected:
  [[nodiscard]] static std::int64_t RowsAfter(const Folder& crash) {
    const TempDir other;
    ReplaceFolder(other.path(), crash);
    sql::Database database = OpenOurs(other / "db", "host_sync=off");
    EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    return Rows(database);
  }

  // Another thread has just been refused the write lock.
  void Compete(sql::Database& holder) {
    const sql::Transaction transaction(holder);
    std::jthread([&] {
      EXPECT_THAT([&] { OpenOurs(path()).Execute("BEGIN IMMEDIATE"); },
                  FailsWithCode(SQLITE_BUSY, ""));
    }).join();
  }

  TestDisk disk_{dir_.path()};
  std::mt19937 random_{41};
};

FLASHBUF_IN_MODES_OF(WatchedDatabase, SyncInterval, SharedModes());

TEST_P(SyncInterval, SpansCommitsThatAKillDoesNotTake) {
  EXPECT_EQ(kDied, InChild([&] {
              sql::Database database = OpenWithRows(1, "host_sync=on&sync_interval=1h");
              const auto before = std::ranges::count_if(disk_.events, IsSyncOfLog);
              AddRows(database, 40);
              if (std::ranges::count_if(disk_.events, IsSyncOfLog) != before) ::_exit(2);
              Die();
            }));
  EXPECT_EQ(RowsAfter(ReadFolder(dir_.path())), 41);
}

TEST_P(SyncInterval, SyncsTheLastCommitWithoutAnother) {
  std::atomic<bool> is_synced = false;
  disk_.fault = [&](const TestDisk::Event& event) {
    if (event.name == "db-flashlog") is_synced = IsSyncOfLog(event);
    return 0;
  };
  sql::Database database = OpenWithRows(3, "host_sync=on&sync_interval=200ms");
  Await([&] { return is_synced.load(); });
  EXPECT_TRUE(IsBuffering(database));  // Which also waits for the sync to end.
  EXPECT_EQ(RowsAfter(disk_.AfterPowerCut(disk_.moment(), random_)), 3);
}

FLASHBUF_IN_MODES_OF(WatchedDatabase, SharedSyncThreads, std::vector{SharedModes().front()});

TEST_P(SharedSyncThreads, NoCommitIsAcknowledgedOrSeenBeforeItIsDurable) {
  constexpr int kWriters = 6;
  constexpr int kCommitsEach = 25;
  sql::Database main = OpenWithRows(0, "host_sync=on&pool=1m");
  std::atomic<int> syncs = 0;
  std::atomic<int> committing = 0;
  std::atomic<int> writers = kWriters;
  std::atomic<int> attempts = 0;
  std::atomic<int> acknowledged = 0;
  // How many commits meet in a sync is up to the scheduler, so the writers go on until many have.
  // If none ever do, the test's time limit ends it.
  std::atomic<bool> have_shared = false;  // It stays so, as the last writer has none to share with.
  const auto syncs_were_shared = [&] {
    if (syncs < acknowledged * 2 / 3) have_shared = true;
    return have_shared.load();
  };
  // A disk so slow that all who can commit during a sync do so. Some syncs fail.
  disk_.fault = [&](const TestDisk::Event& event) {
    if (!IsSyncOfLog(event)) return 0;
    for (int naps = 0; naps < 200 && committing < writers; ++naps)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return ++syncs % 16 == 0 ? EIO : 0;
  };
  std::vector<std::vector<std::pair<std::size_t, std::int64_t>>> known(kWriters + 1);
  const auto connect = [&] {
    sql::Database database = OpenOurs(path());
    sqlite3_busy_timeout(database.handle(), 600'000);
    return database;
  };
  Compete(main);
  {
    std::vector<std::jthread> threads;
    threads.reserve(known.size());
    for (int number = 0; number < kWriters; ++number) {
      threads.emplace_back([&, number] {
        sql::Database database = connect();
        for (int i = 0; i < kCommitsEach || !syncs_were_shared(); ++i, ++attempts) {
          database.Execute("BEGIN IMMEDIATE; INSERT INTO t(v) VALUES(1)");
          ++committing;
          const int code = sqlite3_exec(database.handle(), "COMMIT", nullptr, nullptr, nullptr);
          --committing;
          if (code != SQLITE_OK) continue;
          ++acknowledged;
          known[number].emplace_back(disk_.moment(), sqlite3_last_insert_rowid(database.handle()));
        }
        --writers;
      });
    }
    for (sql::Database reader = connect(); writers > 0;) {
      const std::int64_t rows = Rows(reader);
      if (known.back().empty() || rows > known.back().back().second) {
        known.back().emplace_back(disk_.moment(), rows);
      }
    }
  }
  disk_.fault = nullptr;
  EXPECT_GT(Rows(main), attempts * 3 / 4);
  for (const auto& promises : known) {
    for (const auto& [moment, rows] : promises) {
      ASSERT_GE(RowsAfter(disk_.AfterPowerCut(moment, random_)), rows) << "moment " << moment;
    }
  }
}

TEST_P(SharedSyncThreads, ACommitThatCannotBeSyncedIsAnErrorAndStaysUnseen) {
  sql::Database database = OpenWithRows(1, "host_sync=on");
  disk_.fault = [](const TestDisk::Event& event) { return IsSyncOfLog(event) ? EIO : 0; };
  Compete(database);
  EXPECT_THAT([&] { AddRows(database, 1); }, FailsWithCode(SQLITE_IOERR, "cannot sync"));
  std::int64_t rows = 1;
  try {
    rows = Rows(database);
  } catch (const sql::Failure& failure) {
    EXPECT_EQ(failure.code(), SQLITE_IOERR);
  }
  EXPECT_EQ(rows, 1);
  disk_.fault = nullptr;
  rows = Rows(database);
  EXPECT_GE(RowsAfter(disk_.AfterPowerCut(disk_.moment(), random_)), rows);
}

}  // namespace
}  // namespace flashbuf::testing
