#include <fmt/core.h>
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {
namespace {

using nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr const char* kMarkup = "</script><img src=x onerror=fail()><b>&amp;<!--";

// On a chip of 100 MiB and 1,000 cycles, where 256 programs are a MiB.
json MadeUpResult(const std::string& policy, int pool_mib, int programs) {
  return {{"settings",
           {{"policy", policy},
            {"io", policy == "stock" ? "stock" : "buffered"},
            {"ftl", "dftl"},
            {"pool", fmt::format("{}MiB", pool_mib)},
            {"capacity", "90MiB"},
            {"spare", "10%"},
            {"endurance", "1000"}}},
          {"workload", {{"name", kMarkup}, {"transactions", 1000}}},
          {"pool", {{"references", 100}, {"hit_ratio", 0.1 * pool_mib}}},
          {"device",
           {{"page_size", 4096},
            {"programs", programs},
            {"busy_us", 250 * programs},
            {"programs_by_cause", {{"log", programs / 2}, {"collection", programs / 2}}},
            {"map", {{"accesses", 10}, {"miss_ratio", 0.3}}},
            {"erases_by_block", {3, 1, 4, 1, 5, 9, 2, 6}}}},
          {"write_amplification", {{"buffer", 0.5}, {"device", 2}, {"total", 1}}}};
}

class Report : public ::testing::Test {
 protected:
  [[nodiscard]] Outcome Make(const std::string& contents, const std::string& flag = "") const {
    WriteFile(directory_ / "in.json", contents);
    std::vector<std::string> words = {BuildPath("flashbuf"), "report", directory_ / "in.json", "-o",
                                      page_};
    if (!flag.empty()) words.push_back(flag);
    return RunProgram(words);
  }

  // What probe.js finds. The page is framed because a window cannot be as narrow as a phone.
  [[nodiscard]] json Browse(int width) const {
    std::string page = ReadFile(page_);
    page.insert(page.find("<script"),
                "<script>" + ReadFile(SourcePath("tests/bench/report/probe.js")) + "</script>");
    WriteFile(directory_ / "probed.html", page);
    WriteFile(directory_ / "frame.html",
              fmt::format("<iframe src=probed.html width={} height=800></iframe>", width));
    const std::string log =
        RunProgram({"env", "HOME=" + directory_.path().string(), "chromium", "--headless",
                    "--no-sandbox", "--disable-gpu", "--disable-background-networking",
                    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND",
                    "--enable-logging=stderr", "--dump-dom", directory_ / "frame.html"})
            .err;
    const std::size_t start = log.find("PROBE{");
    if (start == std::string::npos) throw std::runtime_error("the page did not load:\n" + log);
    return json::parse(log.substr(start + 5, log.rfind("PROBE") - start - 5));
  }

  TempDir directory_;
  std::filesystem::path page_ = directory_ / "report.html";
};

using ReportInBrowser = Report;

TEST_F(ReportInBrowser, ThirtyFivePoliciesFitAPhone) {
  json results;
  for (const int pool : {4, 8}) {
    results.push_back(MadeUpResult("stock", pool, 25'600));
    for (int policy = 0; policy < 35; ++policy) {
      results.push_back(MadeUpResult(fmt::format("p{}", policy), pool, 25'600 / pool + policy));
    }
  }
  ASSERT_EQ(Make(json{{"command", kMarkup}, {"results", results}}.dump()).status, 0);
  const json found = Browse(360);
  EXPECT_EQ(found["errors"], json::array());
  EXPECT_THAT(found["answers"][0].get<std::string>(),
              AllOf(HasSubstr(kMarkup), HasSubstr("8.0× less flash"),
                    HasSubstr("p0 wrote 12.5 MiB, against 100 MiB"),
                    HasSubstr("8 million transactions"), HasSubstr("1 million transactions")));
  EXPECT_THAT(found["charts"].get<std::vector<std::string>>(),
              ElementsAre("Flash written, and times less than stock", "Programs by cause",
                          "Write amplification by layer", "Device time", "FTL map misses",
                          "Hit ratio against pool size", "Flash written against pool size",
                          "Device time against pool size", "Erases of each block",
                          "Blocks by erase count"));
  EXPECT_EQ(found["barLabels"], 36);
  EXPECT_EQ(found["overflow"], 0);
  EXPECT_EQ(found["injected"], 0);
  EXPECT_EQ(found["ascending"][0], "p0");
  EXPECT_EQ(found["descending"][0], "stock");
  EXPECT_EQ(found["saved"],
            "flash-written-and-times-less-than-stock.png data:image/png;base64,iVBO");
  EXPECT_THAT(found["repeat"].get<std::string>(),
              AllOf(HasSubstr(kMarkup), HasSubstr("pool = 4MiB, 8MiB")));
}

TEST_F(ReportInBrowser, ALossIsSaidPlainlyAndGapsAreTolerated) {
  ASSERT_EQ(Make(MadeUpResult("stock", 4, 1000).dump() + MadeUpResult("lru", 4, 1500).dump() +
                 R"({"settings": {}})")
                .status,
            0);
  const json found = Browse(1200);
  EXPECT_EQ(found["errors"], json::array());
  EXPECT_THAT(found["answers"][0].get<std::string>(), HasSubstr("1.50× more flash"));
  EXPECT_EQ(found["descending"], json({"lru", "stock", "?"}));
}

TEST_F(ReportInBrowser, EachShareOfParkedIsSetAgainstTheOneStockRun) {
  json results = {MadeUpResult("stock", 4, 1000), MadeUpResult("lru", 4, 100),
                  MadeUpResult("lru", 4, 250)};
  for (json& result : results) result["settings"]["parked"] = "25%";
  results[2]["settings"]["parked"] = "0%";
  ASSERT_EQ(Make(json{{"results", results}}.dump()).status, 0);
  EXPECT_THAT(Browse(1200)["answers"].get<std::vector<std::string>>(),
              ElementsAre(AllOf(HasSubstr("parked 25%"), HasSubstr("10.0× less")),
                          AllOf(HasSubstr("parked 0%"), HasSubstr("4.0× less"))));
}

TEST_F(ReportInBrowser, TheKernelsCountOutranksTheChips) {
  json results = {MadeUpResult("stock", 4, 1000), MadeUpResult("lru", 4, 100)};
  results[0]["disk"]["bytes_written"] = 9 << 20;
  results[1]["disk"]["bytes_written"] = 3 << 20;
  ASSERT_EQ(Make(json{{"results", results}}.dump()).status, 0);
  EXPECT_THAT(Browse(1200)["answers"][0].get<std::string>(),
              AllOf(HasSubstr("3.0× less"), HasSubstr("kernel")));
}

TEST_F(Report, MergesDocumentsHoweverTheyWereSaved) {
  const std::string one = R"({"results": [{"settings": {"policy": "=1+\"}"}}]})";
  std::string utf16 = "\xff\xfe";
  const std::string two = one + "\r\n" + one;
  for (const char letter : two) utf16 += {letter, '\0'};
  const std::string expected = Make(one + one, "--csv").out;
  EXPECT_THAT(expected, ::testing::MatchesRegex("settings.policy\r?\n(\"'=1[+]\"\"[}]\"\r?\n){2}"));
  EXPECT_EQ(Make(utf16, "--csv").out, expected);
  EXPECT_EQ(Make("\xef\xbb\xbf\n" + one + "\n\n" + one + "\n", "--csv").out, expected);
}

TEST_F(Report, RefusesWhatIsNotResults) {
  for (const auto& [contents, words] :
       std::map<std::string, std::string>{{"", "no results"},
                                          {"policy,programs\n", "parse error"},
                                          {R"({"results": [{"settings": {})", "unexpected end"},
                                          {R"({"results": [7]})", "other than result objects"},
                                          {R"({"version": 2, "results": []})", "newer flashbuf"},
                                          {std::string(100'000, '['), "nested"}}) {
    const Outcome outcome = Make(contents);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, AllOf(HasSubstr("in.json"), HasSubstr(words)));
    EXPECT_FALSE(std::filesystem::exists(page_));
  }
}

TEST_F(Report, ReplacesOnlyAnotherReport) {
  const std::string result = MadeUpResult("lru", 1, 1).dump();
  EXPECT_EQ(Make(result).status, 0);
  EXPECT_EQ(Make(result).status, 0);
  WriteFile(page_, "SQLite format 3");
  EXPECT_EQ(Make(result).status, 2);
  EXPECT_EQ(ReadFile(page_), "SQLite format 3");
}

}  // namespace
}  // namespace flashbuf::testing
