#include <csignal>

#include "base/fail.h"
#include "bench/harness/figures.h"
#include "bench/harness/scratch.h"
#include "tests/support/command_fixture.h"
#include "tests/support/errors.h"
#include "tests/support/loop_disk.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

using bench::Scratch;
using ScratchTest = CommandFixture;
using Comparison = CommandFixture;
using ComparisonAtSize = CommandFixture;

TEST_F(ScratchTest, ReturnsAnswersInOrder) {
  const Scratch scratch(temporary_.path());
  std::vector<Scratch::Job> jobs;
  for (const char* word : {"one", "two", "three"}) jobs.emplace_back([word] { return word; });
  int finished = 0;
  EXPECT_THAT(scratch.Run(jobs, 2, [&] { ++finished; }), ElementsAre("one", "two", "three"));
  EXPECT_EQ(finished, 3);
}

TEST_F(ScratchTest, AFailedJobEndsTheOthers) {
  const Scratch scratch(temporary_.path());
  const std::vector<Scratch::Job> jobs = {
      [] { return std::to_string(::pause()); },
      []() -> std::string { Fail(ErrorKind::kFull, "no room"); }};
  EXPECT_THAT([&] { (void)scratch.Run(jobs, 2, [] {}); }, FailsWith(ErrorKind::kFull, "no room"));
  EXPECT_THAT([&] { scratch.Run([] { ::raise(SIGKILL); }); }, FailsWith(ErrorKind::kIo, "Killed"));
}

TEST_F(ScratchTest, ASignalWaitsUntilTheDirectoryIsGone) {
  const auto interrupted = [&] {
    try {
      const Scratch scratch(temporary_.path());
      scratch.Run([&] {
        WriteFile(scratch / "half", "done");
        ::kill(::getppid(), SIGTERM);
        ::pause();
      });
    } catch (const Error&) {
      std::abort();
    }
  };
  EXPECT_EXIT(interrupted(), ::testing::KilledBySignal(SIGTERM), "");
}

TEST(Figures, RepeatsGiveTheMedianAndTheSpread) {
  const auto run = [](double seconds, double slowest_commit, int memory) {
    return nlohmann::ordered_json{{"workload",
                                   {{"seconds", seconds},
                                    {"transactions_per_second", 100 / seconds},
                                    {"commit_us", {{"p999", slowest_commit}}},
                                    {"peak_anonymous_bytes", memory}}}};
  };
  const auto median = bench::MedianRun({run(4, 20, 1), run(1, 30, 7), run(2, 10, 3)})["workload"];
  EXPECT_EQ(median["seconds"], 2);
  EXPECT_EQ(median["commit_us"]["p999"], 20);
  EXPECT_EQ(median["peak_anonymous_bytes"], 7);
  EXPECT_EQ(median["repeats"]["spread"], (100.0 - 25) / 50);
}

TEST_F(ComparisonAtSize, TpccPutsStockFirstOnTheSameAgedDevice) {
  const json results = Results({"tpcc", "--transactions", "1000", "--policy", "lru"});
  ASSERT_EQ(results.size(), 2);
  const json& stock = results[0];
  const json& ours = results[1];
  EXPECT_EQ(stock["settings"]["io"], "stock");
  EXPECT_EQ(ours["settings"]["policy"], "lru");
  EXPECT_EQ(ours["settings"]["capacity"], stock["settings"]["capacity"]);
  EXPECT_EQ(ours["workload"]["mix"], stock["workload"]["mix"]);
  EXPECT_NEAR(ours["workload"]["pool_bytes"], ours["workload"].value("database_bytes", 0.0) / 10,
              4096);
  EXPECT_GT(stock["device"]["programs_by_cause"]["collection"], 0);
  const double saving =
      stock["device"].value("host_writes", 0.0) / ours["device"].value("host_writes", 0.0);
  EXPECT_DOUBLE_EQ(ours["versus_stock"]["host_writes"], saving);
  EXPECT_GT(saving, 2);
}

TEST_F(ComparisonAtSize, TimedFilesHaveSqlitesOwnVfsAsTheirPeer) {
  const json results = Results({"logger", "--transactions", "200", "--backend", "file", "--repeat",
                                "2", "--synchronous", "off", "--threads", "2"});
  ASSERT_EQ(results.size(), 3);
  EXPECT_EQ(results[1]["workload"]["role"], "native");
  EXPECT_EQ(results[2]["workload"]["repeats"]["runs"], 2);
  EXPECT_DOUBLE_EQ(
      results[2]["versus_stock"]["speed"],
      results[1]["workload"].value("seconds", 0.0) / results[2]["workload"].value("seconds", 0.0));
}

TEST_F(ComparisonAtSize, ACacheThatHoldsTheDatabaseReadsNoPageTwice) {
  const json ours = Results({"tpcc", "--read-only", "--transactions", "1000", "--policy", "lru",
                             "--backend", "file", "--sqlite-cache", "128MiB"})
                        .at(1);
  EXPECT_GT(ours["pool"]["references"], 1000);
  EXPECT_LT(ours["pool"]["references"], ours["workload"].value("database_bytes", 0) / 4096);
}

TEST_F(ComparisonAtSize, FilesInADirectoryAreCountedByTheKernel) {
  const LoopDisk disk;
  if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
  const json results = Results({"writes", "--workload", "updates", "--transactions", "300",
                                "--backend", "file", "--directory", disk.folder()});
  ASSERT_EQ(results.size(), 3);
  const json& native = results[1];
  const json& ours = results[2];
  EXPECT_EQ(native["workload"]["role"], "native");
  // A growing WAL costs a journal commit for each of its own. Copying the 22 MiB database would
  // add 18 pages a transaction.
  EXPECT_GT(native["per_transaction"]["disk_pages"],
            results[0]["per_transaction"].value("host_writes", 0.0) + 1);
  EXPECT_LT(native["per_transaction"]["disk_pages"], 15);
  EXPECT_GE(native["disk"]["flushes"], 300);
  EXPECT_DOUBLE_EQ(ours["versus_stock"]["disk"], native["disk"].value("bytes_written", 0.0) /
                                                     ours["disk"].value("bytes_written", 0.0));
}

TEST_F(ComparisonAtSize, ADirectoryInRamIsSaidToHaveNoCount) {
  EXPECT_THAT(Succeed({"writes", "--workload", "blobs", "--transactions", "1", "--backend", "file",
                       "--directory", "/dev/shm"}),
              HasSubstr("leave out the file system's own writes"));
}

TEST_F(ComparisonAtSize, TheSameCacheLeavesStockWithoutThePoolsRamAndTheFileShared) {
  const auto run = [&](const std::string& flag) {
    return Results({"tpcc", "--read-only", "--transactions", "300", "--policy", "lru", "--backend",
                    "file", "--pool", "64MiB", "--sqlite-cache", "64KiB", flag});
  };
  const json same = run("--same-cache");
  const json mapped = run("--mmap-size=1MiB");
  EXPECT_GT(same[0]["device"]["host_reads"], 2 * mapped[0]["device"].value("host_reads", 0));
  EXPECT_EQ(same[1]["settings"]["sharing"], "auto");
  EXPECT_EQ(mapped[1]["settings"]["sharing"], "exclusive");
  EXPECT_EQ(mapped[1]["workload"]["mmap_bytes"], 1 << 20);
}

TEST_F(ComparisonAtSize, SharesOfParkedHaveOneBaselineAndAColumn) {
  EXPECT_THAT(Succeed({"writes", "--workload", "blobs", "--transactions", "2", "--policy",
                       "lru,arc", "--parked", "25%,0", "--fresh"}),
              ::testing::ContainsRegex(
                  "\nstock +- [^\n]*\nlru +25% [^\n]*\narc +25% [^\n]*\nlru +0% [^\n]*\narc +0% "));
  EXPECT_THAT(Refusal(2, {"logger", "--parked", "0,much"}), HasSubstr("parked"));
}

TEST_F(Comparison, EachPoolSizeHasItsBaseline) {
  const std::string table =
      Succeed({"writes", "--workload", "blobs", "--transactions", "2", "--pool", "1MiB,2MiB",
               "--policy", "lru", "--fresh", "--journal-mode", "delete", "--report", "r.html"});
  EXPECT_THAT(table,
              ::testing::ContainsRegex("a fresh .*\nstock +1.*\nstock +2.*\nlru +1.*\nlru +2"));
  EXPECT_THAT(Names(here_), ElementsAre("r.html"));
}

TEST_F(Comparison, FailuresNameTheirCause) {
  EXPECT_THAT(Refusal(2, {"tpcc", "--policy", "lur"}), HasSubstr("lru-wsr"));
  EXPECT_THAT(Refusal(2, {"tpcc", "--warehouses", "0"}), HasSubstr("--warehouses"));
  EXPECT_THAT(Refusal(2, {"tpcc", "--sqlite-cache", "0"}), HasSubstr("--sqlite-cache"));
  EXPECT_THAT(Refusal(2, {"writes", "--workload", "blob"}), HasSubstr("blobs"));
  EXPECT_THAT(Refusal(1, {"tpcc", "--directory", "absent"}), HasSubstr("absent"));
  EXPECT_THAT(Refusal(1, {"tpcc", "--report", "absent/r.html"}), HasSubstr("absent"));
  EXPECT_THAT(Refusal(1, {"writes", "--workload", "blobs", "--capacity", "32MiB", "--fresh"}),
              HasSubstr("full"));
}

}  // namespace
}  // namespace flashbuf::testing
