#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/ycsb/comparison.h"
#include "cli/commands/workload_frame.h"
#include "cli/flags/sweep.h"

namespace flashbuf::cli {
namespace {

constexpr std::uint64_t kMostYcsbItems = 100'000'000;
constexpr std::string_view kStockRocksDbNote =
    "Stock is RocksDB's LRUCache, and a file system that trims but ignores lifetime hints.";

bench::YcsbEngine ChosenEngine(const Arguments& arguments) {
  const auto engine =
      static_cast<bench::YcsbEngine>(arguments.Choice("engine", bench::kYcsbEngineNames));
  if (engine == bench::YcsbEngine::kSqlite) return engine;
  for (const std::string_view flag : {"journal-mode", "sqlite-cache", "mmap-size", "same-cache"}) {
    if (arguments.Has(flag)) Fail(ErrorKind::kInvalidArgument, "--{} is for --engine sqlite", flag);
  }
  return engine;
}

std::vector<bench::YcsbMix> ChosenMixes(const Arguments& arguments) {
  std::vector<std::string_view> choices;
  choices.reserve(bench::kYcsbMixes.size() + 1);
  for (const bench::YcsbMix& mix : bench::kYcsbMixes) choices.push_back(mix.letter);
  choices.emplace_back("all");
  std::vector<bench::YcsbMix> mixes;
  for (const auto& name : SplitList("--workload", arguments.Text("workload").value_or("a"))) {
    const std::size_t index = ParseChoice("--workload", name, choices);
    if (index < bench::kYcsbMixes.size()) {
      mixes.push_back(bench::kYcsbMixes.at(index));
    } else {
      mixes.insert(mixes.end(), bench::kYcsbMixes.begin(), bench::kYcsbMixes.end());
    }
  }
  return mixes;
}

std::vector<Column> WriteChainColumns() {
  using enum Column::Style;
  const std::string chain = "/write_amplification/";
  return {{"hit\nratio", "/pool/hit_ratio", kPercent, 1},
          {"device\nfull", "/workload/fullness", kPercent, 0},
          {"user\nwrote", chain + "user_bytes", kSize},
          {"engine\nwrote", chain + "engine_bytes", kSize},
          {"of it\nWAL", chain + "wal_bytes", kSize},
          {"flush", chain + "flush_bytes", kSize},
          {"compaction", chain + "compaction_bytes", kSize},
          {"device\ngot", chain + "device_bytes", kSize},
          {"chip\nwrote", chain + "chip_bytes", kSize},
          {"engine\nWA", chain + "engine", kDecimal},
          {"buffer\nWA", chain + "buffer", kDecimal},
          {"device\nWA", chain + "device", kDecimal},
          {"end to\nend", chain + "end_to_end", kDecimal, 1},
          {"less\nflash", "/versus_stock/programs", kTimes}};
}

int RunYcsb(const Arguments& arguments) {
  const bench::YcsbEngine engine = ChosenEngine(arguments);
  const std::uint64_t records = arguments.Count("records", 50'000, 1, kMostYcsbItems);
  const bench::Candidates candidates = ChosenCandidates(arguments, std::string(kDefaultPolicy));
  bench::Plan plan = ChosenPlan(arguments);
  plan.transactions = arguments.Count("operations", 50'000, 1, kMostYcsbItems);

  Json results = Json::array();
  Layout layout;
  for (const bench::YcsbMix& mix : ChosenMixes(arguments)) {
    const Json compared = bench::CompareYcsb(engine, mix, records, plan, candidates);
    layout.notes.push_back(WorkloadNote(compared.front()));
    results.insert(results.end(), compared.begin(), compared.end());
  }
  layout.notes.push_back(engine == bench::YcsbEngine::kSqlite ? StockSqliteNote(plan)
                                                              : std::string(kStockRocksDbNote));
  layout.notes.push_back(MethodNote(plan));
  layout.columns = WorkloadColumns(results, plan, WriteChainColumns());
  PrintResults(arguments, layout, results);
  return 0;
}

}  // namespace

Command YcsbCommand() {
  return {.name = "ycsb",
          .summary = "Run YCSB on RocksDB or SQLite, beside the stock baseline",
          .example =
              "flashbuf ycsb --engine rocksdb --workload a --synchronous normal\n"
              "flashbuf ycsb --engine sqlite --workload all --records 20000",
          .flags = Join({{{"engine", "rocksdb|sqlite", "[rocksdb]"},
                          {.name = "workload",
                           .value_name = "LETTER,...",
                           .help = "a to f, or all [a]",
                           .list = true},
                          {"records", "N", "Loaded before the run, 1 KiB each [50000]"},
                          {"operations", "N", "In all, over every thread [50000]"}},
                         WorkloadFlags(std::string(kDefaultPolicy))}),
          .run = RunYcsb};
}

}  // namespace flashbuf::cli
