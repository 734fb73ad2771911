#include <fmt/format.h>

#include <numeric>

#include "cli/commands/commands.h"
#include "tests/support/program.h"

namespace flashbuf::testing {
namespace {

using ::testing::HasSubstr;

TEST(Program, EveryCommandHasAnExampleAndIsInTheManual) {
  const std::string overview = Flashbuf("--help").out;
  const std::string manual = ReadFile(SourcePath("docs/settings.md"));
  for (const cli::Command& command : cli::AllCommands()) {
    SCOPED_TRACE(command.name);
    EXPECT_THAT(overview, HasSubstr("\n  " + command.name + " "));
    EXPECT_THAT(manual, HasSubstr("| `" + command.name));
    const Outcome help = Flashbuf(command.name + " --help");
    EXPECT_EQ(help.status, 0);
    const std::size_t example = help.out.find("\nExample:\n");
    ASSERT_NE(example, std::string::npos);
    EXPECT_THAT(help.out.substr(example), HasSubstr("flashbuf " + command.name));
  }
}

TEST(Program, TheExamplesOfTheTraceCommandsRun) {
  const TempDir dir;
  ASSERT_EQ(RunScript(dir, "flashbuf generate --requests 500 | gzip > hm_0.csv.gz").status, 0);
  for (const cli::Command& command : cli::AllCommands()) {
    if (command.name != "replay" && command.name != "generate" && command.name != "list") continue;
    const Outcome outcome = RunScript(dir, command.example);
    EXPECT_EQ(outcome.status, 0) << command.example << '\n' << outcome.err;
  }
}

TEST(Program, AWrongCallGivesTwoAndAFailedRunOne) {
  struct Case {
    const char* words;
    int status;
    const char* message;
    const char* input = "5,r\n6,w\n";
  };
  const std::vector<Case> cases = {
      {"", 2, "Usage: flashbuf COMMAND"},
      {"relay", 2, "unknown command 'relay'; choose from:"},
      {"replay", 2, "replay needs TRACE, as in: flashbuf replay"},
      {"replay - more", 2, "unexpected argument 'more'"},
      {"replay - --colour", 2, "no option --colour; choose from:"},
      {"replay - --policy", 2, "--policy"},
      {"replay - --policy lru,mru", 2, "lirs-wsr"},
      {"replay - --ftl fat", 2, "unknown ftl 'fat'"},
      {"replay - --format tsv", 2, "spc, msr"},
      {"replay - --frames 0", 2, "not between 1 and"},
      {"replay - --frames 8 --pool 1MiB", 2, "not both"},
      {"replay - --json --csv", 2, "not both"},
      {"replay - --page-size 3000", 2, "power of two"},
      {"replay - --warmup 2", 2, "leaves none"},
      {"replay -", 2, "--write-op 0 or --write-op 1", "offset,bytes,op\n8,8,0\n"},
      {"generate --zipf 1 --locality 80/20", 2, "not both"},
      {"generate --locality 80", 2, "write 80/20"},
      {"reproduce tpcc", 2, "afapra, lirs-wsr, fars, scftl, fapra"},
      {"reproduce all -", 2, "only once"},
      {"replay no-such-trace", 1, "no-such-trace: No such file"},
      {"replay -", 1, "standard input: line 3: expected a page number", "5,r\n6,w\nx,r\n"},
      {"replay - --capacity 64MiB", 1, "too small", "offset,bytes,op\n0,1073741824,r\n"},
      {"generate -o /dev/full", 1, "No space left"}};
  for (const auto& [words, status, message, input] : cases) {
    const Outcome outcome = Flashbuf(words, input);
    EXPECT_EQ(outcome.status, status) << words;
    EXPECT_THAT(outcome.err, HasSubstr(message)) << words;
    EXPECT_EQ(outcome.out, "") << words;
  }
}

TEST(Program, FlagsOverrideTheNamedFileAndThatTheEnvironments) {
  const TempDir dir;
  WriteFile(dir / "host.toml", "endurance = 30\npolicy = 'fifo'\npool = '1MiB'\nio = 'stock'\n");
  WriteFile(dir / "run.toml", "policy = ['lru', 'arc']\npool = '2MiB'\n");
  const Outcome outcome = RunScript(dir,
                                    "echo 5,w | FLASHBUF_CONFIG=host.toml flashbuf replay - "
                                    "--config run.toml --Frames=7 --age empty --json");
  const nlohmann::json results = nlohmann::json::parse(outcome.out).at("results");
  ASSERT_EQ(results.size(), 2);
  EXPECT_EQ(results[1]["settings"]["policy"], "arc");
  EXPECT_EQ(results[1]["settings"]["endurance"], "30");
  EXPECT_EQ(results[1]["pool"]["frames"], 7);
}

TEST(Program, ANameStaysTextInCsvAndInTheRecordedCommand) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"=1+1", ",'=1+1,"},
      {"@SUM(A1)", ",'@SUM(A1),"},
      {"-2+3", ",'-2+3,"},
      {"+a,\"b\" it's $(false)", ",\"'+a,\"\"b\"\" it's $(false)\","}};
  for (const auto& [name, cell] : cases) {
    const TempDir dir;
    WriteFile(dir / name, "5,w\n");
    EXPECT_THAT(RunScript(dir, "flashbuf replay --age empty --csv -- *").out, HasSubstr(cell));
    const auto first =
        nlohmann::json::parse(RunScript(dir, "flashbuf replay --age empty --json -- *").out);
    const auto again = nlohmann::json::parse(RunScript(dir, first.value("command", "")).out);
    EXPECT_EQ(again["results"][0]["workload"]["trace"], name);
  }
}

TEST(List, GivesIdeasSourcesAndOptions) {
  const nlohmann::json listed = FlashbufJson("list");
  const std::string text = Flashbuf("list").out;
  const std::string csv = Flashbuf("list --csv").out;
  for (const std::string group : {"policies", "ftls", "devices"}) {
    ASSERT_FALSE(listed.at(group).empty());
    for (const nlohmann::json& entry : listed[group]) {
      EXPECT_NE(entry.value("source", ""), "") << entry;
      EXPECT_THAT(text, HasSubstr(entry.value("name", "") + "  "));
      EXPECT_THAT(csv, HasSubstr(fmt::format("\n{},{},", group, entry.value("name", ""))));
    }
  }
  EXPECT_THAT(text, HasSubstr("options: window=0.5"));
  EXPECT_THAT(text, HasSubstr("; reconstruction"));
}

// Shares of the 40,000 requests that `generate` makes over 1,000 pages.
struct GeneratedShares {
  explicit GeneratedShares(const std::string& flags) {
    constexpr double kOne = 1.0 / 40'000;
    const std::string text = Flashbuf("generate --requests 40000 --pages 1000 " + flags).out;
    const std::vector<std::string_view> lines = Split(Trim(text), '\n');
    EXPECT_EQ(lines.size(), 40'001);
    std::uint64_t previous = 0;
    for (std::size_t i = 1; i < lines.size(); ++i) {
      const std::uint64_t page = ParseCount("page", Split(lines[i], ',').front());
      of_page.at(page) += kOne;
      if (lines[i].ends_with('r')) reads += kOne;
      if (std::exchange(previous, page) + 1 == page) sequential += kOne;
    }
  }

  [[nodiscard]] double OfFirst(int pages) const {
    return std::accumulate(of_page.begin(), of_page.begin() + pages, 0.0);
  }

  std::vector<double> of_page = std::vector<double>(1000);
  double reads = 0;
  double sequential = 0;
};

TEST(Generate, HasTheShapeAskedFor) {
  const GeneratedShares local("--read-share 30% --locality 90/10");
  EXPECT_NEAR(local.reads, 0.3, 0.01);
  EXPECT_NEAR(local.OfFirst(100), 0.9, 0.01);
  EXPECT_NEAR(GeneratedShares("--locality 90/10 --scatter").OfFirst(100), 0.1, 0.03);
  EXPECT_NEAR(GeneratedShares("--locality 90/10 --move-every 50").OfFirst(100), 0.1, 0.03);

  constexpr double kThousandthHarmonic = 7.4855;
  const GeneratedShares zipf("--zipf 1");
  EXPECT_NEAR(zipf.of_page[0], 1 / kThousandthHarmonic, 0.01);
  EXPECT_NEAR(zipf.of_page[3], 0.25 / kThousandthHarmonic, 0.005);

  // A scan's first step follows nothing.
  EXPECT_NEAR(GeneratedShares("--zipf 0 --scan-share 40% --scan-length 10").sequential, 0.36, 0.02);
}

TEST(Generate, RepeatsWithItsSeed) {
  const std::string first = Flashbuf("generate --requests 100 --seed 7").out;
  EXPECT_EQ(Flashbuf("generate --requests 100 --seed 7").out, first);
  EXPECT_NE(Flashbuf("generate --requests 100 --seed 8").out, first);
}

TEST(Generate, WritesWhatReplayReads) {
  const std::string trace = Flashbuf("generate --requests 100 --request-size 12KiB").out;
  EXPECT_EQ(FlashbufJson("replay - --age empty", trace)["results"][0]["pool"]["references"], 300);
}

}  // namespace
}  // namespace flashbuf::testing
