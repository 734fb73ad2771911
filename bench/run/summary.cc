#include "bench/run/summary.h"

#include <flashbuf/result.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "bench/cli/output.h"
#include "bench/cli/table.h"

namespace flashbuf::bench {
namespace {

using cli::RoughSize;

constexpr std::size_t kFilesShown = 5;
constexpr double kSecondsInDay = 24 * 60 * 60;
constexpr double kDaysInYear = 365.25;

// Pages are counted in `page_size`, as stores may differ in theirs.
void AddCounters(const cli::Json& result, std::uint64_t page_size, Result& sum) {
  const cli::Json& device = result["device"];
  const auto pages = [&](const cli::Json& count) {
    return DivideUp(count.get<std::uint64_t>() * device["page_size"].get<std::uint64_t>(),
                    page_size);
  };
  DeviceCounters& counters = sum.device.counters;
  counters.host_reads += pages(device["host_reads"]);
  counters.host_writes += pages(device["host_writes"]);
  counters.reads += pages(device["reads"]);
  counters.programs += pages(device["programs"]);
  for (std::size_t cause = 0; cause < kCauseNames.size(); ++cause) {
    counters.programs_by_cause[cause] += pages(device["programs_by_cause"][kCauseNames[cause]]);
  }
  counters.erases += device["erases"].get<std::uint64_t>();
  counters.busy += Microseconds(device["busy_us"].get<double>());
  counters.energy_uj += device["energy_uj"].get<double>();
  const cli::Json& pool = result["pool"];
  sum.pool.frames = std::max(sum.pool.frames, pool["frames"].get<std::uint64_t>());
  sum.pool.references += pool["references"].get<std::uint64_t>();
  sum.pool.misses += pool["misses"].get<std::uint64_t>();
  sum.pool.write_backs += pool["write_backs"].get<std::uint64_t>();
  sum.pool.subpages_written += pool["subpages_written"].get<std::uint64_t>();
  sum.engine_bytes += result["write_amplification"]["engine_bytes"].get<std::uint64_t>();
  const cli::Json& sharing = result["sharing"];
  SharingStats& total = sum.sharing ? *sum.sharing : sum.sharing.emplace();
  total.hand_overs += sharing["hand_overs"].get<std::uint64_t>();
  total.buffered_commits += sharing["buffered_commits"].get<std::uint64_t>();
  for (const auto& reason : sharing["stock_commits_by_reason"].items()) {
    total.stock_commits[reason.key()] += reason.value().get<std::uint64_t>();
  }
}

void AddCommitLines(const cli::Json& sharing, std::vector<std::string>& lines) {
  const std::uint64_t buffered = sharing["buffered_commits"];
  const std::uint64_t commits = buffered + sharing["stock_commits"].get<std::uint64_t>();
  if (commits == 0) return;
  const std::uint64_t hand_overs = sharing["hand_overs"];
  lines.push_back(fmt::format("  commits buffered        {} of {}, with {} hand-over{}",
                              cli::WithCommas(buffered), cli::WithCommas(commits),
                              cli::WithCommas(hand_overs), hand_overs == 1 ? "" : "s"));
  for (const auto& reason : sharing["stock_commits_by_reason"].items()) {
    lines.push_back(
        fmt::format("    {} were not: {}", cli::WithCommas(reason.value()), reason.key()));
  }
}

std::uint64_t BytesOfPages(const cli::Json& result, const char* counter) {
  const cli::Json& device = result["device"];
  return device[counter].get<std::uint64_t>() * device["page_size"].get<std::uint64_t>();
}

std::string RoughYears(double years) {
  const double days = years * kDaysInYear;
  if (days < 2) return fmt::format("{:.1f} hours", 24 * days);
  if (years < 1) return fmt::format("{:.0f} days", days);
  if (years < 100) return fmt::format("{:.1f} years", years);
  return cli::WithCommas(static_cast<std::uint64_t>(years)) + " years";
}

}  // namespace

cli::Json Summarise(const Launched& launched, const Card& card) {
  const auto written = [](const cli::Json& report) {
    return BytesOfPages(report["result"], "host_writes");
  };
  const cli::Json& busiest = (*std::ranges::max_element(launched.reports, {}, written))["result"];
  Result sum;
  sum.settings.device.chip.page_size = busiest["device"]["page_size"];
  std::map<std::string, std::uint64_t> by_file;
  for (const cli::Json& report : launched.reports) {
    AddCounters(report["result"], sum.settings.device.chip.page_size, sum);
    by_file[report["file"]] += written(report);
  }
  std::vector<std::pair<std::string, std::uint64_t>> files(by_file.begin(), by_file.end());
  std::ranges::stable_sort(files, std::greater(), [](const auto& file) { return file.second; });
  files.resize(std::min(files.size(), kFilesShown));

  cli::Json summary = ToJson(sum);
  summary["settings"] = busiest["settings"];
  for (const char* key : {"state", "reason"}) summary["sharing"][key] = busiest["sharing"][key];
  // Each opening of an ordinary file has a chip of its own, so these do not add up.
  for (const char* key : {"wear", "bad_blocks", "worn_out", "map", "ftl_ram_bytes"}) {
    summary["device"].erase(key);
  }
  cli::Json& workload = summary["workload"];
  workload["seconds"] = launched.elapsed.count();
  workload["exit_status"] = launched.status;
  workload["databases"] = by_file.size();
  for (const auto& [file, bytes] : files) {
    workload["files"].push_back({{"file", file}, {"bytes_written", bytes}});
  }
  if (const std::uint64_t programmed = BytesOfPages(summary, "programs")) {
    const double daily = static_cast<double>(programmed) / launched.elapsed.count() * kSecondsInDay;
    const double budget = static_cast<double>(card.bytes) * static_cast<double>(card.cycles);
    summary["life"] = {{"card_bytes", card.bytes},
                       {"card_cycles", card.cycles},
                       {"bytes_per_day", std::llround(daily)},
                       {"years", budget / daily / kDaysInYear}};
  }
  return summary;
}

std::vector<std::string> SummaryLines(const cli::Json& summary) {
  const cli::Json& workload = summary["workload"];
  const cli::Json& amplification = summary["write_amplification"];
  const std::uint64_t databases = workload["databases"];
  std::vector<std::string> lines = {
      fmt::format("{} database{} in {:.1f} s, {}", databases, databases == 1 ? "" : "s",
                  workload["seconds"].get<double>(),
                  summary["settings"]["io"] == "stock"
                      ? "with SQLite's own I/O"
                      : "with policy " + summary["settings"].value("policy", "")),
      fmt::format("  SQLite asked to write   {}", RoughSize(amplification["engine_bytes"])),
      fmt::format("  written to the device   {}", RoughSize(BytesOfPages(summary, "host_writes")))};
  for (const cli::Json& file : workload["files"]) {
    lines.push_back(
        fmt::format("    {}: {}", file.value("file", ""), RoughSize(file["bytes_written"])));
  }
  AddCommitLines(summary["sharing"], lines);
  if (summary["settings"]["host_sync"] == "off") {
    lines.emplace_back("  With host_sync=off nothing was synced, so a power cut could corrupt it.");
  }
  if (!summary.contains("life")) {
    lines.emplace_back("  Nothing was written, so nothing wore the card.");
    return lines;
  }
  const cli::Json& life = summary["life"];
  lines.insert(
      lines.end(),
      {fmt::format("  write amplification     {:.2f} (buffer {:.2f} x emulated chip {:.2f})",
                   amplification["total"].get<double>(), amplification["buffer"].get<double>(),
                   amplification["device"].get<double>()),
       fmt::format("  estimated card life     {}, at this rate of {} a day",
                   RoughYears(life["years"]), RoughSize(life["bytes_per_day"])),
       fmt::format("  This assumes a {} card of {} erase cycles (--card-size, --card-cycles) that",
                   RoughSize(life["card_bytes"]), cli::WithCommas(life["card_cycles"])),
       "  wears evenly, amplifies writes no more than the emulated chip, and has no other writer.",
       "  Real cards do worse, so trust the ratio between two runs more than either figure."});
  return lines;
}

}  // namespace flashbuf::bench
