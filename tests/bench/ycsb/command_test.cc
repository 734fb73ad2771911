#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/support/paths.h"
#include "tests/support/shell.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

constexpr bool kHasRocksDb = FLASHBUF_HAS_ROCKSDB;

Outcome Ycsb(const std::string& flags) {
  std::vector<std::string> words = {BuildPath("flashbuf"), "ycsb"};
  std::istringstream text(flags);
  for (std::string word; text >> word;) words.push_back(word);
  return RunProgram(words);
}

json YcsbResults(const std::string& flags) {
  const Outcome outcome = Ycsb(flags + " --json");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  return json::parse(outcome.out)["results"];
}

void ExpectRefusal(const std::string& flags, int status, const std::string& message) {
  const Outcome outcome = Ycsb(flags);
  EXPECT_EQ(outcome.status, status) << flags;
  EXPECT_THAT(outcome.err, HasSubstr(message));
}

void ExpectWholeChain(const json& result) {
  const json& mix = result["workload"]["mix"];
  const json& chain = result["write_amplification"];
  const int updates = mix.value("update", 0) + mix.value("read_modify_write", 0);
  EXPECT_EQ(chain["user_bytes"], updates * 124 + mix.value("insert", 0) * 1024);
  EXPECT_EQ(chain["chip_bytes"], result["device"]["programs"].get<int>() * 4096);
  if (chain["user_bytes"] == 0) {
    EXPECT_FALSE(chain.contains("end_to_end"));
    return;
  }
  EXPECT_GT(chain["engine"], 1);
  EXPECT_NEAR(chain.value("engine", 0.0) * chain.value("buffer", 0.0) * chain.value("device", 0.0),
              chain["end_to_end"], 1e-6);
}

// Returns the results: for each workload, stock's and then flashbuf's.
json RunEveryWorkloadOn(const std::string& engine) {
  json results = YcsbResults("--engine " + engine +
                             " --workload all --records 600 --operations 301 --threads 2 --fresh");
  EXPECT_EQ(results.size(), 12U);
  for (std::size_t row = 0; row < results.size(); ++row) {
    const json& workload = results[row]["workload"];
    EXPECT_EQ(workload["name"], std::string("ycsb-") + "abcdef"[row / 2]);
    EXPECT_EQ(workload["engine"], engine);
    EXPECT_EQ(results[row]["settings"]["io"], row % 2 == 0 ? "stock" : "buffered");
    EXPECT_EQ(workload["mix"], results[row - row % 2]["workload"]["mix"]);
    int operations = 0;
    for (const int count : workload["mix"]) operations += count;
    EXPECT_EQ(operations, 301);
    ExpectWholeChain(results[row]);
  }
  return results;
}

TEST(YcsbCommand, RunsEveryWorkloadOnSqliteBesideStock) { RunEveryWorkloadOn("sqlite"); }

TEST(YcsbCommand, NamesAWrongChoice) {
  ExpectRefusal("--engine leveldb", 2, "rocksdb");
  ExpectRefusal("--engine sqlite --workload a,g", 2, "--workload");
  ExpectRefusal("--engine sqlite --records 0", 2, "--records");
  ExpectRefusal("--engine rocksdb --journal-mode delete", 2, "--engine sqlite");
  ExpectRefusal("--engine rocksdb --backend file", 2,
                kHasRocksDb ? "--engine sqlite" : "the RocksDB engine is missing");
}

class YcsbOnRocksDb : public ::testing::Test {
  void SetUp() override {
    if (!kHasRocksDb) GTEST_SKIP() << kNoRocksDb;
  }
};

TEST_F(YcsbOnRocksDb, RunsEveryWorkloadBesideStock) {
  for (const json& result : RunEveryWorkloadOn("rocksdb")) {
    // Each write logs its whole record and about 23 bytes of headers.
    const json& mix = result["workload"]["mix"];
    const int writes = 301 - mix.value("read", 0) - mix.value("scan", 0);
    EXPECT_NEAR(result["write_amplification"]["wal_bytes"], writes * 1044, writes * 10);
    EXPECT_EQ(result["write_amplification"]["flush_bytes"] > 0, writes > 0);
  }
}

TEST_F(YcsbOnRocksDb, SaysWhenTheDeviceIsTooSmall) {
  ExpectRefusal("--records 20000 --capacity 8MiB", 1, "--capacity");
}

using YcsbOnAgedDevice = YcsbOnRocksDb;

TEST_F(YcsbOnAgedDevice, AnAgedDeviceCopiesLittleWhileItIsOverwritten) {
  const json results = YcsbResults("--records 8000 --operations 16000 --synchronous normal");
  ASSERT_EQ(results.size(), 2U);
  const json& hinted = results[1];
  EXPECT_EQ(hinted["workload"]["aged"], true);
  EXPECT_GT(hinted["workload"]["fullness"], 0.5);
  EXPECT_GT(hinted["write_amplification"]["compaction_bytes"], 0);
  // From the start, no block can be programmed before one has been erased.
  EXPECT_NEAR(hinted["device"]["erases"], hinted["device"]["programs"].get<double>() / 64, 8);
  EXPECT_LE(hinted["write_amplification"]["device"], 1.15);
}

}  // namespace
}  // namespace flashbuf::testing
