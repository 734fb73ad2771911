#include "cli/commands/workload_frame.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "base/fail.h"
#include "base/parse.h"
#include "cli/flags/sweep.h"
#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

constexpr std::uint64_t kWorkloadPageSize = 4 * kKiB;

SweepRules WorkloadRules(const std::string& policies) {
  return {.defaults = {{"policy", policies}, {"pool", "10%"}}, .lists_parked = true};
}

std::string ChosenWord(const Arguments& arguments, std::string_view flag,
                       const std::vector<std::string_view>& words) {
  return std::string(words[arguments.Choice(flag, words)]);
}

std::vector<Column> PerTransactionColumns() {
  using enum Column::Style;
  return {{"hit\nratio", "/pool/hit_ratio", kPercent, 1},
          {"write-\nbacks/tx", "/per_transaction/write_backs", kDecimal},
          {"host\npages/tx", "/per_transaction/host_writes", kDecimal},
          {"NAND\nprog./tx", "/per_transaction/programs", kDecimal},
          {"erases\n/tx", "/per_transaction/erases", kDecimal, 3},
          {"device\nWA", "/write_amplification/device", kDecimal},
          {"total\nWA", "/write_amplification/total", kDecimal},
          {"device\ntime", "/device/busy_us", kTime},
          {"fewer\npages", "/versus_stock/host_writes", kTimes},
          {"less\nflash", "/versus_stock/programs", kTimes},
          {"disk\npages/tx", "/per_transaction/disk_pages", kDecimal},
          {"fewer\non disk", "/versus_stock/disk", kTimes}};
}

std::string DiskNote(const Json& result, const bench::Plan& plan) {
  if (!result.contains("disk")) {
    return fmt::format(
        "The kernel has no count for {}, so the pages leave out the file system's own writes.",
        plan.directory.string());
  }
  return fmt::format(
      "Disk pages are the kernel's count of 4 KiB pages from open to close, in {}.\n"
      "They include the file system's journal and metadata, and any other writer on that device.",
      result["disk"].value("source", ""));
}

}  // namespace

bench::Plan ChosenPlan(const Arguments& arguments) {
  bench::Plan plan;
  plan.threads = arguments.Count("threads", 1, 1, 256);
  plan.seed = arguments.Count("seed", 1, 0, UINT64_MAX);
  plan.synchronous = ChosenWord(arguments, "synchronous", {"full", "normal", "off"});
  plan.journal_mode =
      ChosenWord(arguments, "journal-mode", {"wal", "delete", "truncate", "persist", "memory"});
  if (const std::optional<std::string> cache = arguments.Text("sqlite-cache")) {
    plan.sqlite_cache = ParseSize("--sqlite-cache", *cache);
    if (plan.sqlite_cache < 64 * kKiB || plan.sqlite_cache > 1024 * kGiB) {
      Fail(ErrorKind::kInvalidArgument, "--sqlite-cache must be from 64KiB to 1TiB, not {}",
           *cache);
    }
  }
  if (arguments.Has("mmap-size")) plan.mmap_size = arguments.Size("mmap-size", 0, 0, 1024 * kGiB);
  plan.same_cache = arguments.Has("same-cache");
  plan.repeat = arguments.Count("repeat", 1, 1, 1000);
  plan.timed = arguments.Has("timed") || plan.repeat > 1;
  plan.aged = !arguments.Has("fresh");
  const std::optional<std::string> directory = arguments.Text("directory");
  plan.directory =
      directory ? std::filesystem::path(*directory) : std::filesystem::temp_directory_path();
  return plan;
}

std::string WorkloadNote(const Json& result) {
  const Json& workload = result["workload"];
  const Json& settings = result["settings"];
  const std::string device =
      fmt::format("{} {}", RoughSize(ParseSize("capacity", settings.value("capacity", "0"))),
                  settings.value("device", ""));
  return fmt::format(
      "{}: {} transactions on a {} database, {}.", workload.value("name", ""),
      WithCommas(workload["transactions"]), RoughSize(workload["database_bytes"]),
      settings["backend"] == "file"
          ? "in an ordinary file shadowed by a fresh " + device + " chip"
          : fmt::format("on {} {} device", workload["aged"] ? "an aged" : "a fresh", device));
}

std::string MethodNote(const bench::Plan& plan) {
  return fmt::format(
      "All use synchronous={}, count the final flush, and passed their consistency checks.",
      plan.synchronous);
}

std::string StockSqliteNote(const bench::Plan& plan) {
  return fmt::format("Stock is SQLite's own WAL on the same device, with {}.",
                     plan.same_cache ? "the same cache" : "the pool's RAM added to its cache");
}

std::vector<Column> WorkloadColumns(const Json& results, const bench::Plan& plan,
                                    const std::vector<Column>& figures) {
  using enum Column::Style;
  std::vector<Column> columns;
  const auto add_if_varied = [&](const Column& column) {
    std::set<Json> values;
    const Json::json_pointer pointer(column.pointer);
    for (const Json& result : results) {
      if (result.contains(pointer)) values.insert(result[pointer]);
    }
    if (values.size() > 1) columns.push_back(column);
  };
  add_if_varied({"workload", "/workload/name"});
  columns.push_back({"policy", "/workload/label"});
  add_if_varied({"parked", "/workload/parked", kPercent, 0});
  add_if_varied({"FTL", "/settings/ftl"});
  columns.push_back({"pool", "/workload/pool_bytes", kSize});
  columns.insert(columns.end(), figures.begin(), figures.end());
  if (plan.timed) {
    columns.insert(columns.end(), {{"tx/s", "/workload/transactions_per_second", kCount},
                                   {"spread", "/workload/repeats/spread", kPercent, 0},
                                   {"speed", "/versus_stock/speed", kTimes},
                                   {"commit\nmedian", "/workload/commit_us/p50", kTime},
                                   {"commit\n99.9%", "/workload/commit_us/p999", kTime},
                                   {"peak\nmemory", "/workload/peak_anonymous_bytes", kSize}});
  }
  return columns;
}

std::vector<Flag> WorkloadFlags(const std::string& policies) {
  const std::string group = "Method";
  return Join(
      {{{"threads", "N", "Connections, each with a thread [1]", group},
        {"seed", "N", "Decides the rows and the transactions [1]", group},
        {"synchronous", "full|normal|off", "For stock and flashbuf alike [full]", group},
        {"journal-mode", "MODE",
         "wal, delete, truncate, persist or memory; the baseline keeps wal [wal]", group},
        {"sqlite-cache", "SIZE", "SQLite's own page cache, for each connection [2000KiB]", group},
        {"same-cache", "", "Do not add the pool's RAM to stock's cache", group},
        {"mmap-size", "SIZE", "PRAGMA mmap_size, for stock and flashbuf alike [SQLite's]", group},
        {"timed", "", "Run one at a time, and show wall time, latency and memory", group},
        {"repeat", "N", "As --timed, with the median and spread of N runs", group},
        {"fresh", "", "Do not age the device", group},
        {"directory", "DIR", "Where scratch files go [the temporary directory]", group}},
       SweepFlags(WorkloadRules(policies)),
       OutputFlags()});
}

bench::Candidates ChosenCandidates(const Arguments& arguments, const std::string& policies) {
  const std::vector<Combination> combinations = Combinations(arguments, WorkloadRules(policies));
  return [=](std::uint64_t database_bytes) {
    std::vector<Settings> all;
    for (const Combination& combination : combinations) {
      Settings& settings = all.emplace_back(combination.Sized(database_bytes, kWorkloadPageSize));
      if (!arguments.Has("host-sync")) {
        settings.device.host_sync = settings.backend == Backend::kFile;
      }
      // Otherwise a program that only reads never has a pool, and there would be nothing to
      // compare.
      if (arguments.Has("read-only") && !arguments.Has("sharing") && !arguments.Has("same-cache")) {
        settings.sharing = SharingMode::kExclusive;
      }
    }
    return all;
  };
}

void CompareAndPrint(const Arguments& arguments, const std::string& policies,
                     const std::vector<WorkloadOrder>& orders) {
  const bench::Candidates candidates = ChosenCandidates(arguments, policies);
  bench::Plan plan = ChosenPlan(arguments);
  plan.counts_disk = arguments.Has("directory") && candidates(kMiB)[0].backend == Backend::kFile;
  Json results = Json::array();
  Layout layout;
  for (const auto& [workload, transactions] : orders) {
    plan.transactions = transactions;
    const Json compared = bench::Compare(workload, plan, candidates);
    layout.notes.push_back(WorkloadNote(compared.front()));
    results.insert(results.end(), compared.begin(), compared.end());
  }
  layout.notes.push_back(StockSqliteNote(plan));
  layout.notes.push_back(MethodNote(plan));
  if (plan.counts_disk) layout.notes.push_back(DiskNote(results.front(), plan));
  layout.columns = WorkloadColumns(results, plan, PerTransactionColumns());
  PrintResults(arguments, layout, results);
}

}  // namespace flashbuf::cli
