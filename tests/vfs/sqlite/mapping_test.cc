// PRAGMA mmap_size.
#include "tests/vfs/sqlite/shared_database.h"

namespace flashbuf::testing {
namespace {

constexpr const char* kMapAll = "PRAGMA mmap_size=100000000";

FLASHBUF_IN_MODES_OF(SharedDatabase, Mapping, SharedModes());

TEST_P(Mapping, ServesAPlainFileAsItGrowsAndShrinks) {
  sql::Database stock = OpenStock(path());
  stock.Execute("PRAGMA journal_mode=" + GetParam().journal + "; CREATE TABLE t(v)");
  sql::Database ours = OpenOurs(path());
  ours.Execute(kMapAll);
  for (const int rows : {500, 3000, 20, 6000}) {
    stock.Execute("DELETE FROM t;" + ForEachNumber(rows, "INSERT INTO t SELECT noise(i, 300)") +
                  "; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
    const std::int64_t reads = Stat(ours, "device.host_reads");
    EXPECT_EQ(Fingerprint(ours), Fingerprint(stock));
    EXPECT_LT(Stat(ours, "device.host_reads") - reads, 10) << rows << " rows";
  }
}

TEST_P(Mapping, KeepsTheFilePlainWhileAPageIsInUseAndNeverShowsAStaleOne) {
  OpenStock(path()).Execute("PRAGMA journal_mode=" + GetParam().journal +
                            "; CREATE TABLE t(k INTEGER PRIMARY KEY, v);" +
                            ForEachNumber(500, "INSERT INTO t SELECT i, noise(i, 300)"));
  sql::Database ours = OpenOurs(path(), GetParam().keys);
  ours.Execute(kMapAll);
  {
    sql::Cursor row = ours.Query("SELECT k FROM t");
    ASSERT_TRUE(row.Next());
    EXPECT_FALSE(WarmUp(ours));
  }
  ASSERT_TRUE(WarmUp(ours));
  ours.Execute("UPDATE t SET v = 0 WHERE k % 2 = 0; PRAGMA shrink_memory");
  const std::string count = "SELECT count(*) FROM t WHERE v = 0";
  EXPECT_EQ(ours.Integer(count), 250);
  ours.Execute("SELECT visit(); PRAGMA shrink_memory");
  EXPECT_EQ(ours.Integer(count), 250);
}

}  // namespace
}  // namespace flashbuf::testing
