// A database with sharing=auto, beside other users of its file.
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "base/host_file.h"
#include "tests/support/skips.h"
#include "tests/vfs/sqlite/shared_database.h"

namespace flashbuf::testing {
namespace {

using ::testing::HasSubstr;

FLASHBUF_IN_MODES_OF(SharedDatabase, Visitor, SharedModes());

TEST_P(Visitor, ReadsAndWritesAndThenBufferingResumes) {
  sql::Database ours = OpenWithRows(200);
  EXPECT_EQ(kDied, InChild([&] {
              sql::Database stock = OpenStock(path());
              if (Rows(stock) != 200) ::_exit(2);
              AddRows(stock, 1);
            }));
  EXPECT_EQ(Rows(ours), 201);
  EXPECT_EQ(StockReasonOf(ours), "someone else opened the file");
  EXPECT_FALSE(std::filesystem::exists(log()));
  const std::int64_t before = Stat(ours, "sharing.stock_commits");
  AddRows(ours, 50);
  EXPECT_TRUE(IsBuffering(ours));
  EXPECT_EQ(Stat(ours, "sharing.stock_commits") - before, 32);
  EXPECT_EQ(Stat(ours, "sharing.buffered_commits"), Stat(ours, "log.commits"));
  EXPECT_EQ(Stat(ours, "sharing.hand_overs"), 1);
}

TEST_P(Visitor, WhoStaysKeepsTheDatabaseStock) {
  sql::Database ours = OpenWithRows(1);
  sql::Database idle = OpenStock(path());
  EXPECT_EQ(Rows(idle), 1);
  EXPECT_FALSE(WarmUp(ours));
  AddRows(ours, 1);
  AddRows(idle, 1);
  EXPECT_EQ(Rows(ours), 3);
}

TEST_P(Visitor, WhoComesOftenMakesTakeOversRarer) {
  sql::Database ours = OpenWithRows(0);
  for (int i = 0; i < 250; ++i) {
    ours.Execute("SELECT visit()");
    AddRows(ours, 10);
  }
  EXPECT_EQ(Stat(ours, "sharing.hand_overs"), 3) << "after 128 and 512 commits, but not yet 2,048";
}

TEST_P(Visitor, CopiesEveryCommitWhateverIsOpen) {
  const std::string spill = ForEachNumber(3000, "INSERT INTO t(v) SELECT noise(i, 1000)");
  for (const std::string& open :
       {std::string("BEGIN IMMEDIATE"), std::string("BEGIN; SELECT * FROM t"),
        std::string("BEGIN; DELETE FROM t"),
        "PRAGMA cache_size=5; BEGIN; UPDATE t SET v = 0;" + spill}) {
    std::filesystem::remove(path());
    sql::Database ours = OpenWithRows(100);
    const std::string committed = Fingerprint(ours);
    ours.Execute(open);
    WriteFile(dir_ / "copy", ReadFile(path()));
    sql::Database copy = OpenStock(dir_ / "copy");
    EXPECT_EQ(Fingerprint(copy), committed) << open;

    AddRows(ours, 1);
    const std::string changed = Fingerprint(ours);
    ours.Execute("COMMIT");
    sql::Database stock = OpenStock(path());
    EXPECT_EQ(Fingerprint(stock), changed) << open;
  }
}

TEST_P(Visitor, ReadsALateCommitThatFillsSeveralRegionsOfTheIndex) {
  sql::Database ours = OpenWithRows(1, "", "PRAGMA page_size=512; PRAGMA wal_autocheckpoint=0");
  sql::Cursor open = ours.Query("SELECT * FROM t");
  ASSERT_TRUE(open.Next());
  sql::Database stock = OpenStock(path());
  for (int round = 1; round <= 3; ++round) {
    ours.Execute(ForEachNumber(1500, "INSERT INTO t(v) SELECT noise(i, 450)"));
    EXPECT_EQ(Rows(stock), 1 + round * 1500);
  }
  EXPECT_EQ(stock.Text("PRAGMA integrity_check"), "ok");
}

TEST_P(Visitor, WaitsForAnOpenTransactionAsLongAsItsBusyTimeoutSays) {
  sql::Database ours = OpenWithRows(1);
  ours.Execute("BEGIN IMMEDIATE; DELETE FROM t");
  sql::Database stock = OpenStock(path());
  EXPECT_EQ(Rows(stock), 1);
  EXPECT_THAT([&] { AddRows(stock, 1); }, FailsWithCode(SQLITE_BUSY, ""));
  sqlite3_busy_handler(
      stock.handle(),
      [](void* writer, int tries) {
        if (tries == 3)
          sqlite3_exec(static_cast<sqlite3*>(writer), "COMMIT", nullptr, nullptr, nullptr);
        return tries < 10 ? 1 : 0;
      },
      ours.handle());
  stock.Execute("BEGIN IMMEDIATE; INSERT INTO t(v) VALUES(1), (2); COMMIT");
  EXPECT_EQ(Rows(ours), 2);
}

TEST_P(Visitor, WhoDoesNotWaitGetsInAfterACheckpoint) {
  sql::Database ours = OpenWithRows(10);
  ours.Execute(IsWal() ? "PRAGMA wal_checkpoint(TRUNCATE)" : "PRAGMA flashbuf_checkpoint");
  EXPECT_NO_THROW(HostFile(path(), O_RDONLY | O_NONBLOCK));
  EXPECT_FALSE(std::filesystem::exists(log()));
  EXPECT_EQ(RowsOfCopy(), 10);
  EXPECT_TRUE(!IsWal() || std::filesystem::file_size(dir_ / "db-wal") == 0);
}

TEST_P(Visitor, CopiesADatabaseThatIsLockedForGood) {
  sql::Database ours =
      OpenWithRows(0, "", "PRAGMA locking_mode=EXCLUSIVE; PRAGMA wal_autocheckpoint=50");
  for (int round = 1; round <= 3; ++round) {
    AddRows(ours, 200);
    ASSERT_TRUE(IsBuffering(ours)) << StockReasonOf(ours);
    EXPECT_EQ(RowsOfCopy(), round * 200);
    EXPECT_THAT([&] { OpenStock(path()).Execute("SELECT * FROM t"); },
                FailsWithCode(SQLITE_BUSY, ""));
    EXPECT_EQ(Rows(ours), round * 200);
  }
  AddRows(ours, 2);
  ours.Execute("PRAGMA locking_mode=NORMAL; SELECT * FROM t");
  ours = sql::Database(":memory:");
  ours = OpenStock(path());
  EXPECT_EQ(ours.Text("PRAGMA integrity_check"), "ok");
  EXPECT_EQ(Rows(ours), 602);
}

TEST_P(Visitor, InThisProcessKeepsItsLocksWhenOursCloses) {
  (void)OpenWithRows(1);
  sql::Database stock = OpenStock(path());
  stock.Execute("BEGIN IMMEDIATE");
  for (int i = 0; i < 3; ++i) OpenOurs(path()).Execute("SELECT * FROM t");
  EXPECT_EQ(kDied, InChild([&] {
              // The child's own SQLite would remember its parent's locks.
              const std::string locked = IsWal() ? path().string() + "-shm" : path().string();
              const LockKind held =
                  HostFile(locked, O_RDWR).LockOfOthers(IsWal() ? 120 : kGiB + 1, 1);
              if (held != LockKind::kExclusive) ::_exit(2);
            }));
}

TEST_P(Visitor, WithIoStockIsNeverLockedOut) {
  (void)OpenWithRows(1);
  sql::Database counted = OpenOurs(path(), "io=stock&sharing=exclusive");
  sql::Database stock = OpenStock(path());
  AddRows(counted, 40);
  AddRows(stock, 1);
  EXPECT_EQ(Rows(counted), 42);
  EXPECT_EQ(StockReasonOf(counted), "io=stock");
}

TEST_P(Visitor, ThatOnlyReadsSeesEachStockCommit) {
  (void)OpenWithRows(1);
  sql::Database stock = OpenStock(path());
  sql::Database viewer = OpenOurs(path(), "mode=ro");
  for (int rows = 1; rows < 30; ++rows, AddRows(stock, 1)) ASSERT_EQ(Rows(viewer), rows);
}

TEST_P(Visitor, OfAnotherUserReadsFromAFolderThatItMayNotWrite) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  std::filesystem::permissions(dir_.path(), std::filesystem::perms(0755));
  sql::Database ours = OpenWithRows(7);
  for (const bool through_flashbuf : {false, true}) {
    ASSERT_TRUE(WarmUp(ours));
    EXPECT_EQ(kDied, InChild([&] {
                if (::setuid(65534) != 0) ::_exit(2);
                sql::Database other = through_flashbuf ? OpenOurs(path()) : OpenStock(path());
                if (Rows(other) != 7) ::_exit(2);
              }));
  }
}

FLASHBUF_IN_MODES_OF(SharedDatabase, StepsAside, SharedModes());

TEST_P(StepsAside, WhenIdle) {
  (void)OpenWithRows(0);
  sql::Database ours = OpenOurs(path(), "idle=300ms");
  // On a busy machine it may fall idle between any two commits.
  int rows = 0;
  for (; Stat(ours, "sharing.buffered_commits") == 0; ++rows) AddRows(ours, 1);
  Await([&] { return !IsBuffering(ours); });
  EXPECT_FALSE(std::filesystem::exists(log()));
  EXPECT_EQ(StockReasonOf(ours), "the database was idle");
  EXPECT_EQ(RowsOfCopy(), rows);
}

TEST_P(StepsAside, WhenItsFileOrLogIsMoved) {
  sql::Database ours = OpenWithRows(110);
  std::filesystem::remove(log());
  Await([&] { return !IsBuffering(ours); });
  EXPECT_EQ(RowsOfCopy(), 110);

  ASSERT_TRUE(WarmUp(ours));
  std::filesystem::rename(path(), dir_ / "aside");
  AwaitNoLog();
  EXPECT_THAT(StockReasonOf(ours), HasSubstr("renamed"));
  std::filesystem::rename(dir_ / "aside", path());
  AddRows(ours, 1);
  EXPECT_EQ(Rows(ours), 111);
}

TEST_P(StepsAside, ForAProgramThatOnlyReads) {
  (void)OpenWithRows(5);
  sql::Database ours = OpenOurs(path());
  for (int i = 0; i < 100; ++i) ours.Execute("SELECT * FROM t; BEGIN IMMEDIATE; COMMIT");
  EXPECT_FALSE(IsBuffering(ours));
}

TEST_P(StepsAside, ForHardLinksReservedBytesAndNoLocks) {
  (void)OpenWithRows(1);
  const auto reason = [&](const std::string& keys) {
    sql::Database ours = OpenOurs(path(), keys);
    EXPECT_FALSE(WarmUp(ours));
    return StockReasonOf(ours);
  };
  if (!IsWal()) {
    EXPECT_THAT(reason("nolock=1"), HasSubstr("no locks"));
  }
  std::filesystem::create_hard_link(path(), dir_ / "other");
  EXPECT_THAT(reason(""), HasSubstr("hard links"));
  std::filesystem::remove(dir_ / "other");
  {
    sql::Database ours = OpenOurs(path());
    ASSERT_TRUE(WarmUp(ours));
    int reserved = 8;
    sqlite3_file_control(ours.handle(), "main", SQLITE_FCNTL_RESERVE_BYTES, &reserved);
    ours.Execute("VACUUM");
    EXPECT_TRUE(!IsWal() || !IsBuffering(ours)) << "its pages must pass through a real checkpoint";
  }
  for (const char* keys : {"sharing=auto", "sharing=exclusive"}) {
    EXPECT_THAT(reason(keys), HasSubstr("transforms"));
  }
}

TEST_P(StepsAside, ForAFileThatIsMountedAlone) {
  (void)OpenWithRows(1);
  std::filesystem::create_directory(dir_ / "container");
  WriteFile(dir_ / "container/db", "");
  const int status = InChild([&] {
    if (::unshare(CLONE_NEWNS) != 0 ||
        ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
        ::mount(path().c_str(), (dir_ / "container/db").c_str(), nullptr, MS_BIND, nullptr) != 0) {
      ::_exit(77);
    }
    for (const char* keys : {"sharing=auto", "sharing=exclusive"}) {
      sql::Database ours = OpenOurs(dir_ / "container/db", keys);
      if (WarmUp(ours) || StockReasonOf(ours).find("mounted") == std::string::npos) ::_exit(2);
    }
  });
  if (status == 77) GTEST_SKIP() << kCannotMount;
  EXPECT_EQ(status, kDied);
}

TEST_P(StepsAside, ForAUserWhoDoesNotOwnTheFile) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  (void)OpenWithRows(1);
  std::filesystem::permissions(dir_.path(), std::filesystem::perms::all);
  std::filesystem::permissions(path(), std::filesystem::perms(0666));
  EXPECT_EQ(kDied, InChild([&] {
              if (::setuid(65534) != 0) ::_exit(2);
              sql::Database ours = OpenOurs(path());
              if (WarmUp(ours) || StockReasonOf(ours).find("owner") == std::string::npos)
                ::_exit(2);
            }));
}

TEST_P(StepsAside, SoThatSecureDeleteLeavesNoTrace) {
  for (const std::string keys : {"sharing=auto", "sharing=exclusive"}) {
    std::filesystem::remove(path());
    sql::Database ours = OpenWithRows(1, keys);
    ours.Run("ATTACH ? AS aux", OurUri(dir_ / keys, "backend=file&" + keys));
    ours.Execute("CREATE TABLE aux.u(v)");
    ASSERT_TRUE(WarmUp(ours, "aux"));
    ours.Execute(
        "INSERT INTO t(v) VALUES('q7Zk-secret'); INSERT INTO u VALUES('q7Zk-secret');"
        "PRAGMA secure_delete=ON; DELETE FROM t; DELETE FROM u; PRAGMA wal_checkpoint(TRUNCATE)");
    EXPECT_FALSE(WarmUp(ours));
    for (const auto& file : std::filesystem::directory_iterator(dir_.path())) {
      EXPECT_EQ(ReadFile(file).find("q7Zk"), std::string::npos) << file << keys;
    }
    ours.Execute("PRAGMA secure_delete=OFF");
    Await([&] { return WarmUp(ours); });
  }
}

TEST(SealedFile, IsNotWrittenOverByAConnectionThatWasIdle) {
  const TempDir dir;
  sql::Database idle = OpenStock(dir / "db");
  idle.Execute("CREATE TABLE t(v); INSERT INTO t VALUES(1); SELECT * FROM t");
  InChild([&] {
    sql::Database ours = OpenOurs(dir / "db", "sharing=exclusive");
    ours.Execute("INSERT INTO t VALUES(2)");
    Die();
  });
  EXPECT_THAT([&] { idle.Execute("INSERT INTO t VALUES(3)"); }, FailsWithCode(SQLITE_NOTADB, ""));
  EXPECT_EQ(OpenOurs(dir / "db").Integer("SELECT sum(v) FROM t"), 3);
}

TEST(SealedFile, IsRecoveredByAConnectionThatWasIdle) {
  const TempDir dir;
  sql::Database idle = OpenOurs(dir / "db", "backend=file");
  idle.Execute("CREATE TABLE t(v); INSERT INTO t VALUES(1)");
  InChild([&] {
    sql::Database ours = OpenOurs(dir / "db", "sharing=exclusive");
    ours.Execute("INSERT INTO t VALUES(2)");
    Die();
  });
  EXPECT_EQ(idle.Integer("SELECT sum(v) FROM t"), 3);
}

}  // namespace
}  // namespace flashbuf::testing
