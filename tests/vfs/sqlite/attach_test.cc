// One transaction over two stores is atomic.
#include <climits>

#include "tests/vfs/sqlite/fixture.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

struct Members {
  std::string name;
  std::string keys;
  std::vector<std::string> warmed_up;  // The schemas of shared files that are to buffer.

  friend std::ostream& operator<<(std::ostream& out, const Members& members) {
    return out << members.name;
  }
};

class Attach : public ::testing::TestWithParam<Members> {
 protected:
  void SetUp() override {
    for (const char* name : {"a", "b"}) {
      OpenOurs(dir_ / name, GetParam().keys).Execute("CREATE TABLE t(n); INSERT INTO t VALUES(0)");
    }
  }

  sql::Database OpenBoth() {
    const std::string keys = GetParam().keys + "&host_sync=on";
    sql::Database database = OpenOurs(dir_ / "a", keys);
    database.Run("ATTACH ? AS b", OurUri(dir_ / "b", keys));
    for (const std::string& schema : GetParam().warmed_up) EXPECT_TRUE(WarmUp(database, schema));
    return database;
  }
  // Faults start before the open, unless that takes a warm-up.
  sql::Database OpenBothWith(TestDisk& disk, const decltype(TestDisk::fault)& fault) {
    if (GetParam().warmed_up.empty()) disk.fault = fault;
    sql::Database database = OpenBoth();
    disk.fault = fault;
    return database;
  }
  // Has `lasting` calls in a row fail, from each call in turn.
  void FillTheDiskAtEveryCall(int lasting) {
    const Folder start = ReadFolder(dir_.path());
    for (int doomed = 0, calls = 1; calls > doomed; ++doomed) {
      ReplaceFolder(dir_.path(), start);
      calls = 0;
      std::int64_t acknowledged = 0;
      try {
        TestDisk disk(dir_.path());
        sql::Database database = OpenBothWith(disk, [&](const TestDisk::Event& event) {
          const int since = calls++ - doomed;
          const bool needs_room = event.call != TestDisk::Call::kRemove;
          return since == 0 || (since > 0 && since < lasting && needs_room) ? ENOSPC : 0;
        });
        for (; acknowledged < 2; ++acknowledged) Advance(database);
      } catch (const sql::Failure&) {
        EXPECT_GT(calls, doomed);
      }
      EXPECT_EQ(CommonValue(doomed % 2 == 0), acknowledged) << "call " << doomed;
    }
  }
  static void Advance(sql::Database& database) {
    database.Execute("BEGIN; UPDATE main.t SET n = n + 1; UPDATE b.t SET n = n + 1; COMMIT");
  }
  // Each is recovered alone, as the other may never be opened again.
  std::int64_t CommonValue(bool b_first) {
    const std::int64_t first = OpenOurs(dir_ / (b_first ? "b" : "a")).Integer("SELECT n FROM t");
    EXPECT_EQ(OpenOurs(dir_ / (b_first ? "a" : "b")).Integer("SELECT n FROM t"), first);
    return first;
  }

  const TempDir dir_;
};

TEST_P(Attach, AKillAtAnyCallCommitsBothOrNeither) {
  const Folder start = ReadFolder(dir_.path());
  std::vector<std::int64_t> values;
  for (int doomed = 0;; ++doomed) {
    ReplaceFolder(dir_.path(), start);
    const int status = InChild([&] {
      TestDisk disk(dir_.path());
      int calls = 0;
      sql::Database database = OpenBothWith(disk, [&](const TestDisk::Event&) {
        if (calls++ == doomed) Die();
        return 0;
      });
      Advance(database);
      Advance(database);
      ::_exit(0);
    });
    values.push_back(CommonValue(doomed % 2 == 0));
    if (status != kDied) break;
  }
  EXPECT_TRUE(std::ranges::is_sorted(values));
  EXPECT_THAT(values, ::testing::IsSupersetOf({0, 1, 2}));
}

TEST_P(Attach, AFullDiskAtAnyCallCommitsBothOrNeither) { FillTheDiskAtEveryCall(1); }

TEST_P(Attach, ADiskThatStaysFullCommitsBothOrNeither) { FillTheDiskAtEveryCall(INT_MAX); }

TEST_P(Attach, ARollbackUndoesBothAndLeavesNoFiles) {
  {
    sql::Database database = OpenBoth();
    database.Execute("BEGIN; UPDATE main.t SET n = 9; UPDATE b.t SET n = 9; ROLLBACK");
    Advance(database);
  }
  EXPECT_EQ(CommonValue(false), 1);
  EXPECT_EQ(ReadFolder(dir_.path()).size(), 2U);
}

INSTANTIATE_TEST_SUITE_P(
    , Attach,
    ::testing::Values(Members{"Nand", "capacity=512k&pages_per_block=8&spare=25%", {}},
                      Members{"Exclusive", "backend=file&sharing=exclusive", {}},
                      Members{"Stock", "backend=file", {}},
                      Members{"Mixed", "backend=file&capacity=1m", {"b"}},
                      Members{"Buffering", "backend=file&capacity=1m", {"main", "b"}}),
    ::testing::PrintToStringParamName());

}  // namespace
}  // namespace flashbuf::testing
