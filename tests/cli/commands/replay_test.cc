#include <fmt/format.h>

#include <map>
#include <set>

#include "tests/support/program.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

json Replayed(const std::string& flags, const std::string& trace) {
  return FlashbufJson("replay - " + flags, trace).at("results");
}

// `wanted` maps JSON pointers to figures.
void ExpectFigures(const json& result, const std::map<std::string, double>& wanted) {
  for (const auto& [pointer, figure] : wanted) {
    EXPECT_NEAR(result.at(json::json_pointer(pointer)).get<double>(), figure, 1e-6) << pointer;
  }
}

// In two frames of lru only the third reference hits; the fifth writes page 1 back, as does the
// final flush. The default chip reads in 25 us and 0.825 uJ, and programs in ten times that.
constexpr const char* kSixReferences = "1,w\n2,r\n1,r\n3,r\n2,r\n1,w\n";
constexpr const char* kTwoFrames = "--policy lru --frames 2 --age filled";

TEST(Replay, GivesTheMetricsOfAWorkedExample) {
  ExpectFigures(Replayed(kTwoFrames, kSixReferences).at(0), {{"/workload/references", 6},
                                                             {"/workload/distinct_pages", 3},
                                                             {"/workload/write_share", 2.0 / 6},
                                                             {"/pool/misses", 5},
                                                             {"/pool/hit_ratio", 1.0 / 6},
                                                             {"/pool/warm_miss_ratio", 2.0 / 3},
                                                             {"/pool/write_backs", 2},
                                                             {"/device/reads", 5},
                                                             {"/device/programs", 2},
                                                             {"/device/erases", 0},
                                                             {"/device/busy_us", 625},
                                                             {"/device/energy_uj", 20.625},
                                                             {"/write_amplification/total", 1},
                                                             {"/response_us/mean", 375.0 / 6},
                                                             {"/response_us/p50", 25},
                                                             {"/response_us/max", 275}});
}

TEST(Replay, LeavesOutTheWarmup) {
  ExpectFigures(Replayed(kTwoFrames + std::string(" --warmup 3"), kSixReferences).at(0),
                {{"/pool/references", 3},
                 {"/pool/misses", 3},
                 {"/pool/warm_miss_ratio", 1},
                 {"/device/busy_us", 575},
                 {"/response_us/mean", 325.0 / 3}});
}

TEST(Replay, ARequestWaitsForTheOneBeforeIt) {
  const std::string trace = "time_us,op,page\n0,w,5\n100,r,6\n1000,r,7\n";
  ExpectFigures(Replayed("--policy none --age filled", trace).at(0),
                {{"/response_us/p50", 150 + 25}, {"/response_us/mean", (250 + 175 + 25) / 3.0}});
  ExpectFigures(Replayed("--policy none --age filled --time-unit none", trace).at(0),
                {{"/response_us/p50", 25}});
}

TEST(Replay, OnlyASubpagingPolicyWritesPartOfAPage) {
  const json results =
      Replayed("--policy lru,fapra --device slc-512 --age empty", "offset,bytes,op\n512,3072,w\n");
  ExpectFigures(results.at(0), {{"/device/programs", 8}, {"/write_amplification/buffer", 8.0 / 6}});
  ExpectFigures(results.at(1), {{"/device/programs", 6}, {"/write_amplification/buffer", 1}});
}

TEST(Replay, SetsAnFtlAgainstThePageFtl) {
  const std::string trace = Flashbuf("generate --requests 8000 --pages 16384 --read-share 0.5").out;
  const std::string flags = "--policy none --capacity 64MiB --ftl dftl";
  const json both = Replayed(flags + ",page", trace);
  const auto figure = [&](std::size_t run, const char* pointer) {
    return both.at(run).at(json::json_pointer(pointer)).get<double>();
  };
  const auto extra = [&](const char* name) { return figure(0, name) / figure(1, name) - 1; };
  ASSERT_GT(extra("/device/busy_us"), 0);
  // 16,384 entries of 4 bytes; or a directory of 16 of them, and 2,048 cached at 8.25 bytes.
  ExpectFigures(both.at(1), {{"/device/ftl_ram_bytes", 65'536}, {"/device/map/accesses", 0}});
  ExpectFigures(Replayed(flags, trace).at(0),
                {{"/device/ftl_ram_bytes", 64 + 16'896},
                 {"/device/map/accesses", 8000},
                 {"/device/map/miss_ratio", figure(0, "/device/map/misses") / 8000},
                 {"/against_page_ftl/extra_response", extra("/device/busy_us")},
                 {"/against_page_ftl/extra_erases", extra("/device/erases")}});
}

TEST(Replay, RunsEveryPolicyAndEveryFtl) {
  const json listed = FlashbufJson("list");
  const std::string trace = Flashbuf("generate --requests 1000 --pages 200").out;
  for (const auto& [key, group] : {std::pair{"policy", "policies"}, {"ftl", "ftls"}}) {
    const json results = Replayed(fmt::format("--{} all --frames 20 --age filled", key), trace);
    ASSERT_EQ(results.size(), listed.at(group).size());
    for (std::size_t i = 0; i < results.size(); ++i) {
      EXPECT_EQ(results[i]["settings"][key], listed[group][i]["name"]);
      EXPECT_GE(results[i]["pool"]["misses"], results[i]["workload"]["distinct_pages"]);
      EXPECT_GE(results[i]["device"]["programs"], results[i]["pool"]["write_backs"]);
    }
  }
}

TEST(ReplayThreads, CombinationsShareOnePipeAndKeepTheirOrder) {
  const std::string trace = Flashbuf("generate --requests 3000 --pages 100 --zipf 0").out;
  const json results =
      Replayed("--policy opt,cflru:window=0.3 --pool 29%,40KiB --jobs 4 --age filled", trace);
  const std::vector<std::pair<std::string, int>> order = {
      {"opt", 29}, {"opt", 10}, {"cflru:window=0.3", 29}, {"cflru:window=0.3", 10}};
  ASSERT_EQ(results.size(), order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    const auto& [policy, frames] = order[i];
    const json alone =
        Replayed(fmt::format("--policy {} --frames {} --age filled", policy, frames), trace).at(0);
    EXPECT_EQ(results[i]["pool"], alone["pool"]);
    EXPECT_EQ(results[i]["device"], alone["device"]);
  }
}

TEST(Replay, SaysHowItReadTheTrace) {
  const Outcome outcome = Flashbuf("replay -", "0 0 8 8 0\n5 0 16 24 1\n");
  EXPECT_THAT(outcome.out, HasSubstr("standard input, read as disksim (0 is a write)"));
  EXPECT_THAT(outcome.out, HasSubstr("2 requests; 4 references, 25.0% writes"));
  EXPECT_EQ(outcome.err, "");
}

TEST(Replay, KeepsEveryKeyOfTheFirstResultsFormat) {
  const json fixture = json::parse(ReadFile(SourcePath("tests/fixtures/results-v1.json")));
  const json now = FlashbufJson(fmt::format("replay - {}", kTwoFrames), kSixReferences).flatten();
  const json then = fixture.flatten();
  for (const auto& item : then.items()) {
    ASSERT_TRUE(now.contains(item.key())) << item.key();
    EXPECT_STREQ(now[item.key()].type_name(), item.value().type_name()) << item.key();
  }
  EXPECT_EQ(Flashbuf("report - --csv", fixture.dump()).status, 0);
}

TEST(Replay, MemoryFollowsNeitherLengthNorAddresses) {
  const TempDir dir;
  const auto peak_kib = [&](int requests, const char* filter) {
    const Outcome outcome = RunScript(
        dir, fmt::format("flashbuf generate --requests {} | {} | env time -f %M flashbuf replay -",
                         requests, filter));
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return std::stol(outcome.err);
  };
  // Nine more digits put every page but the first past 4 TB. Held in memory, the longer trace would
  // take 69 MiB even in the spool's form.
  EXPECT_LT(peak_kib(3'000'000, "sed '2,$s/,/000000000,/'"), peak_kib(1000, "cat") + 16 * 1024);
}

// reference.csv holds the counts of three other simulators.
TEST(Replay, LruAndLruWsrEqualTheReferenceCounts) {
  const auto reference = PublicTrace("reference.csv");
  if (!reference) GTEST_SKIP() << kNoTraces;
  const std::string table = ReadFile(*reference);
  std::map<std::string_view, std::set<std::string>> wanted;
  for (const std::string_view line : Split(table, '\n')) {
    const std::vector<std::string_view> row = Split(Trim(line), ',');
    if (row.size() != 7 || (row[2] != "LRU" && row[2] != "LRU-WSR") || row[6].empty()) continue;
    wanted[row[0]].insert(
        fmt::format("{} {} {} {} {}", NormalName(row[2]), row[1], row[4], row[5], row[6]));
  }
  ASSERT_EQ(wanted.size(), 8);
  wanted["samples/financial1-10k-rebuilt.spc"] = wanted["financial1-10k.disksim"];
  for (const auto& [trace, rows] : wanted) {
    const json document = FlashbufJson("replay --policy lru,lru-wsr --pool 1%,5%,20% --age empty",
                                       "", {reference->parent_path() / trace});
    std::set<std::string> counted;
    for (const json& result : document.at("results")) {
      const json& pool = result["pool"];
      counted.insert(fmt::format("{} {} {} {} {}", result["settings"].value("policy", ""),
                                 pool["frames"].dump(), pool["references"].dump(),
                                 pool["misses"].dump(), pool["write_backs"].dump()));
    }
    EXPECT_EQ(counted, rows) << trace;
  }
}

json Verdicts(const std::string& words, const std::string& input = "") {
  const json document = FlashbufJson("reproduce " + words, input);
  json verdicts;
  for (const json& claim : document.at("claims"))
    verdicts[claim.value("id", "")] = claim["verdict"];
  return verdicts;
}

TEST(Reproduce, JudgesEveryClaimOnGeneratedTracesAndSaysSo) {
  const json document = FlashbufJson("reproduce --scale 0.2%");
  EXPECT_THAT(document.at("notes").dump(), HasSubstr("They are not the paper's"));
  const std::string manual = ReadFile(SourcePath("docs/papers.md"));
  std::map<std::string, int> claims;
  for (const json& claim : document.at("claims")) {
    ++claims[claim.value("paper", "")];
    EXPECT_FALSE(claim.at("findings").empty()) << claim;
    EXPECT_THAT(manual, HasSubstr(claim.value("id", "")));
  }
  const std::map<std::string, int> wanted = {
      {"afapra", 3}, {"lirs-wsr", 2}, {"fars", 3}, {"scftl", 5}, {"fapra", 4}};
  EXPECT_EQ(claims, wanted);
}

TEST(Reproduce, ATieIsNoWinAndAClaimWithoutASuitableTraceIsUntested) {
  std::string each_page_written_once;
  for (int page = 0; page < 100; ++page) each_page_written_once += fmt::format("{},w\n", page);
  EXPECT_EQ(Verdicts("fars -", each_page_written_once),
            json({{"fars-a", "fails"}, {"fars-b", "untested"}, {"fars-c", "fails"}}));
}

TEST(Reproduce, AfapraWinsOnItsOwnTraceExceptInTheLargestPool) {
  const auto path = PublicTrace("flashdbsim-200k.txt");
  if (!path) GTEST_SKIP() << kNoTraces;
  const std::string text = Flashbuf("reproduce afapra", "", {*path}).out;
  EXPECT_THAT(text, HasSubstr("ccf-lru\n  Verdict: in part (6 of 8)"));
  EXPECT_THAT(text, HasSubstr("lru-wsr writes less than cflru and ccf-lru\n  Verdict: fails"));
  EXPECT_THAT(text, ::testing::Not(HasSubstr("generated")));
}

TEST(Replay, ASweepSplitByGnuParallelMergesToTheWholeOne) {
  const TempDir dir;
  const Outcome outcome = RunScript(dir, R"(
    flashbuf generate --requests 2000 -o t.csv
    HOME=$PWD parallel -k flashbuf replay t.csv --policy {} --pool 1%,5% --json ::: lru arc > parts
    flashbuf replay t.csv --policy lru,arc --pool 1%,5% --json > whole
    flashbuf report parts --csv > parts.csv
    flashbuf report whole --csv > whole.csv)");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const auto misses = [&](const char* name) {
    const std::string csv = ReadFile(dir / name);
    const std::vector<std::string_view> rows = Split(Trim(csv), '\n');
    const std::vector<std::string_view> headings = Split(rows.front(), ',');
    const auto from_end = headings.end() - std::ranges::find(headings, "pool.misses");
    std::vector<std::string> column;
    column.reserve(rows.size());
    for (const std::string_view row : rows) column.emplace_back(Split(row, ',').end()[-from_end]);
    return column;
  };
  EXPECT_EQ(misses("parts.csv").size(), 5);
  EXPECT_EQ(misses("parts.csv"), misses("whole.csv"));
}

}  // namespace
}  // namespace flashbuf::testing
