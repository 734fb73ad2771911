#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/cli/sweep.h"
#include "bench/cli/workload_frame.h"
#include "bench/rocksdb/ycsb_comparison.h"
#include "bench/workloads/ycsb.h"

namespace flashbuf::cli {
namespace {

constexpr std::uint64_t kMostYcsbItems = 100'000'000;

// What `ycsb` needs of an engine.
struct YcsbEngine {
  Json (*compare)(const bench::YcsbMix& mix, std::uint64_t records, const bench::Plan& plan,
                  const bench::Candidates& candidates);
  std::string baseline;
};

Json CompareYcsbOnSqlite(const bench::YcsbMix& mix, std::uint64_t records, const bench::Plan& plan,
                         const bench::Candidates& candidates) {
  return bench::Compare(*bench::YcsbOnSqlite(mix, records), plan, candidates);
}

YcsbEngine ChosenEngine(const Arguments& arguments, std::string_view name) {
  if (name == "sqlite") return {CompareYcsbOnSqlite, StockSqliteNote(ChosenPlan(arguments))};
  for (const std::string_view flag : {"journal-mode", "sqlite-cache", "mmap-size", "same-cache"}) {
    if (arguments.Has(flag)) Fail(ErrorKind::kInvalidArgument, "--{} is for --engine sqlite", flag);
  }
#ifdef FLASHBUF_WITH_ROCKSDB
  return {bench::CompareYcsbOnRocksDb,
          "Stock is RocksDB's LRUCache, and a file system that trims but ignores lifetime hints."};
#else
  Fail(ErrorKind::kInvalidArgument,
       "the RocksDB engine is missing: flashbuf was built with FLASHBUF_ROCKSDB=OFF; "
       "use --engine sqlite");
#endif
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

// Extends `write_amplification` back to the user, and gives the bytes at each link of the chain.
void AddWriteChain(Json& result) {
  if (!result.contains("device")) return;  // SQLite's own VFS counts nothing.
  const std::uint64_t page_size = result["device"]["page_size"];
  const std::uint64_t device_bytes =
      result["device"]["host_writes"].get<std::uint64_t>() * page_size;
  const std::uint64_t chip_bytes = result["device"]["programs"].get<std::uint64_t>() * page_size;
  const std::uint64_t user_bytes =
      bench::YcsbUserBytes(result["workload"]["mix"].get<bench::Tally>());
  Json& chain = result["write_amplification"];
  chain["user_bytes"] = user_bytes;
  chain["device_bytes"] = device_bytes;
  chain["chip_bytes"] = chip_bytes;
  if (user_bytes == 0) return;
  chain["engine"] = chain["engine_bytes"].get<double>() / static_cast<double>(user_bytes);
  chain["end_to_end"] = static_cast<double>(chip_bytes) / static_cast<double>(user_bytes);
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
  const std::vector<std::string_view> engines = {"rocksdb", "sqlite"};
  const std::string_view engine_name = engines[arguments.Choice("engine", engines)];
  const YcsbEngine engine = ChosenEngine(arguments, engine_name);
  const std::uint64_t records = arguments.Count("records", 50'000, 1, kMostYcsbItems);
  const bench::Candidates candidates = ChosenCandidates(arguments, std::string(kDefaultPolicy));
  bench::Plan plan = ChosenPlan(arguments);
  plan.transactions = arguments.Count("operations", 50'000, 1, kMostYcsbItems);

  Json results = Json::array();
  Layout layout;
  for (const bench::YcsbMix& mix : ChosenMixes(arguments)) {
    Json compared = engine.compare(mix, records, plan, candidates);
    layout.notes.push_back(WorkloadNote(compared.front()));
    for (Json& result : compared) {
      result["workload"]["engine"] = engine_name;
      result["workload"]["operations"] = plan.transactions;
      AddWriteChain(result);
      results.push_back(std::move(result));
    }
  }
  layout.notes.emplace_back(engine.baseline);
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
