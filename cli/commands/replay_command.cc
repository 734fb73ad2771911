#include <algorithm>
#include <nlohmann/json.hpp>

#include "bench/replay/comparison.h"
#include "bench/replay/replay_plan.h"
#include "cli/flags/output.h"
#include "cli/flags/sweep.h"
#include "cli/flags/trace_flags.h"

namespace flashbuf::cli {
namespace {

std::vector<Column> ReplayColumns(bool compares_ftls) {
  using enum Column::Style;
  std::vector<Column> columns = {{"policy", "/settings/policy"},
                                 {"ftl", "/settings/ftl"},
                                 {"frames", "/pool/frames", kCount},
                                 {"hit\nratio", "/pool/hit_ratio", kPercent},
                                 {"misses", "/pool/misses", kCount},
                                 {"write-\nbacks", "/pool/write_backs", kCount},
                                 {"programs", "/device/programs", kCount},
                                 {"erases", "/device/erases", kCount},
                                 {"device\nWA", "/write_amplification/device", kDecimal},
                                 {"device\ntime", "/device/busy_us", kTime},
                                 {"mean\nresponse", "/response_us/mean", kTime},
                                 {"p99\nresponse", "/response_us/p99", kTime}};
  if (!compares_ftls) return columns;
  columns.insert(columns.end(),
                 {{"response\nover page", "/against_page_ftl/extra_response", kPercent},
                  {"map\nmisses", "/device/map/miss_ratio", kPercent},
                  {"FTL\nRAM", "/device/ftl_ram_bytes", kSize}});
  return columns;
}

int RunReplay(const Arguments& arguments) {
  const bench::ReplayPlan plan =
      bench::PlanReplay(Combinations(arguments, bench::ReplayRules()), arguments.flags);
  const bench::Trace trace = ReadTrace(arguments.operands.front(), plan.reading, plan.warmup);
  std::vector<Settings> candidates = plan.Candidates(trace);
  const bool compares_ftls = std::ranges::any_of(
      candidates, [](const Settings& settings) { return settings.device.ftl != "page"; });
  const bench::Comparison comparison(trace, std::move(candidates), plan.age);
  PrintResults(arguments, {comparison.Describe(), ReplayColumns(compares_ftls)},
               comparison.Results(plan.threads));
  return 0;
}

}  // namespace

Command ReplayCommand() {
  const std::vector<Flag> own = {
      {"page-size", "SIZE", "The pool's page, and the unit of page numbers [4KiB]"},
      {"warmup", "N", "References at the start that are not counted [0]"},
      {"age", "steady|filled|empty", "The device before the trace starts [steady]"},
      {"jobs", "N", "Combinations to run at once [one for each core]"}};
  return {.name = "replay",
          .summary = "Run a trace through policies, FTLs and a chip",
          .operands = "TRACE",
          .example =
              "flashbuf replay hm_0.csv.gz --policy lru,cflru:window=0.3,opt --pool 1%,5%,20%\n"
              "flashbuf replay hm_0.csv.gz --policy none --ftl all --age filled   # no pool\n"
              "flashbuf generate | flashbuf replay - --policy all --frames 1024 --csv",
          .flags = Join({own, TraceFlags(), SweepFlags(bench::ReplayRules()), OutputFlags()}),
          .run = RunReplay};
}

}  // namespace flashbuf::cli
