#include <gmock/gmock.h>

#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

class RocksTools : public ::testing::Test {
 protected:
  [[nodiscard]] Outcome Try(const std::string& tool, std::vector<std::string> arguments) const {
    const std::string image = directory_ / "disk.nand";
    arguments.insert(arguments.begin(),
                     {"env", "LD_PRELOAD=" + BuildPath("libflashbuf_rocksdb.so").string(), tool,
                      "--fs_uri=flashbuf://" + image + "?ftl=page&capacity=64MiB&host_sync=off"});
    return RunProgram(arguments);
  }
  // Returns both outputs.
  std::string Run(const std::string& tool, const std::vector<std::string>& arguments) {
    const Outcome outcome = Try(tool, arguments);
    EXPECT_EQ(outcome.status, 0) << tool << " " << arguments.back() << "\n" << outcome.err;
    return outcome.out + outcome.err;
  }

  const TempDir directory_;
};

TEST_F(RocksTools, DbBenchWorksAcrossRuns) {
  const auto bench = [&](const std::string& benchmarks, bool existing) {
    return Run("db_bench", {"--db=/only/inside", "--num=10000", "--write_buffer_size=262144",
                            "--benchmark_write_rate_limit=4000000",
                            existing ? "--use_existing_db=1" : "--use_existing_db=0",
                            "--benchmarks=" + benchmarks});
  };
  EXPECT_THAT(bench("fillrandom,fillseq", false), ContainsRegex("fillrandom +:.*fillseq +:"));
  EXPECT_THAT(bench("overwrite", true), ContainsRegex("overwrite +:"));
  for (const char* reads : {"readrandom", "seekrandom", "readwhilewriting"}) {
    EXPECT_THAT(bench(reads, true), HasSubstr("(10000 of 10000 found)"));
  }
  EXPECT_FALSE(std::filesystem::exists("/only/inside"));
}

TEST_F(RocksTools, LdbAndSstDumpWorkAcrossRuns) {
  Run("ldb", {"--db=/db", "--create_if_missing", "put", "apple", "red"});
  Run("ldb", {"--db=/db", "put", "lime", "green"});
  const std::string rows = "apple : red\nlime : green\n";
  EXPECT_EQ(Run("ldb", {"--db=/db", "scan"}), rows);
  EXPECT_EQ(Run("ldb", {"--db=/db", "checkconsistency"}), "OK\n");
  Run("ldb", {"--db=/db", "checkpoint", "--checkpoint_dir=/saved"});
  Run("ldb", {"--db=/db", "delete", "apple"});
  Run("ldb", {"--db=/db", "repair"});
  EXPECT_EQ(Run("ldb", {"--db=/db", "scan"}), "lime : green\n");
  EXPECT_EQ(Run("ldb", {"--db=/saved", "scan"}), rows);
  EXPECT_THAT(Run("sst_dump", {"--file=/saved", "--command=verify"}), HasSubstr("The file is ok"));
  EXPECT_THAT(Run("sst_dump", {"--file=/saved", "--command=scan"}), HasSubstr("=> red"));
}

TEST_F(RocksTools, AForeignFileIsRefusedAndLeftAlone) {
  WriteFile(directory_ / "disk.nand", "my notes");
  const Outcome outcome = Try("ldb", {"--db=/db", "scan"});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out + outcome.err, HasSubstr("is not a NAND image"));
  EXPECT_EQ(ReadFile(directory_ / "disk.nand"), "my notes");
}

TEST(RocksExample, CountsItsRunsInOneImage) {
  const TempDir directory;
  for (const std::string run : {"1", "2"}) {
    const Outcome outcome = RunProgram({BuildPath("rocksdb_example"), directory / "disk.nand"});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.out, ContainsRegex("^run " + run + ": .* programmed [1-9][0-9]+ pages"));
  }
}

}  // namespace
}  // namespace flashbuf::testing
