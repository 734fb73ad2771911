#include "cli/run/summary.h"

#include <flashbuf/result.h>
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

constexpr std::size_t kFilesShown = 5;
// `linger` is suggested from this many reopenings, if they average fewer commits than that.
constexpr std::uint64_t kManyReopens = 10;
constexpr std::uint64_t kFewCommitsAnOpen = 200;

// Pages are counted in `page_size`, as stores may differ in theirs.
void AddCounters(const Json& result, std::uint64_t page_size, Result& sum) {
  const Json& device = result["device"];
  const auto pages = [&](const Json& count) {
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
  const Json& pool = result["pool"];
  sum.pool.frames = std::max(sum.pool.frames, pool["frames"].get<std::uint64_t>());
  sum.pool.references += pool["references"].get<std::uint64_t>();
  sum.pool.misses += pool["misses"].get<std::uint64_t>();
  sum.pool.write_backs += pool["write_backs"].get<std::uint64_t>();
  sum.pool.subpages_written += pool["subpages_written"].get<std::uint64_t>();
  sum.engine_bytes += result["write_amplification"]["engine_bytes"].get<std::uint64_t>();
  const Json& sharing = result["sharing"];
  SharingStats& total = sum.sharing ? *sum.sharing : sum.sharing.emplace();
  total.hand_overs += sharing["hand_overs"].get<std::uint64_t>();
  total.buffered_commits += sharing["buffered_commits"].get<std::uint64_t>();
  for (const auto& reason : sharing["stock_commits_by_reason"].items()) {
    total.stock_commits[reason.key()] += reason.value().get<std::uint64_t>();
  }
}

void AddCommitLines(const Json& sharing, std::vector<std::string>& lines) {
  const std::uint64_t buffered = sharing["buffered_commits"];
  const std::uint64_t commits = buffered + sharing["stock_commits"].get<std::uint64_t>();
  if (commits == 0) return;
  const std::uint64_t hand_overs = sharing["hand_overs"];
  lines.push_back(fmt::format("  commits buffered        {} of {}, with {} hand-over{}",
                              WithCommas(buffered), WithCommas(commits), WithCommas(hand_overs),
                              hand_overs == 1 ? "" : "s"));
  for (const auto& reason : sharing["stock_commits_by_reason"].items()) {
    lines.push_back(fmt::format("    {} were not: {}", WithCommas(reason.value()), reason.key()));
  }
}

std::uint64_t BytesOfPages(const Json& result, const char* counter) {
  const Json& device = result["device"];
  return device[counter].get<std::uint64_t>() * device["page_size"].get<std::uint64_t>();
}

// Whether one process opened the database again and again, for a few commits each time.
bool WouldGainByLingering(const Json& report) {
  const Json& settings = report["result"]["settings"];
  const Json& sharing = report["result"]["sharing"];
  const auto commits = sharing["buffered_commits"].get<std::uint64_t>() +
                       sharing["stock_commits"].get<std::uint64_t>();
  return settings["linger"] == "off" && settings["io"] == "buffered" &&
         settings["backend"] == "file" && report["reopens"] >= kManyReopens &&
         commits < kFewCommitsAnOpen * report["writers"].get<std::uint64_t>();
}

void AddWrittenLines(const Json& summary, std::vector<std::string>& lines) {
  const std::string to_files = RoughSize(BytesOfPages(summary, "host_writes"));
  if (summary.contains("disk")) {
    const Json& disk = summary["disk"];
    lines.push_back(fmt::format("  written to the device   {}, with {} flushes",
                                RoughSize(disk["bytes_written"]), WithCommas(disk["flushes"])));
    lines.push_back("  to the databases' files " + to_files);
  } else {
    lines.push_back("  written to the device   " + to_files);
  }
  for (const Json& file : summary["workload"]["files"]) {
    lines.push_back(
        fmt::format("    {}: {}", file.value("file", ""), RoughSize(file["bytes_written"])));
  }
}

std::string AmplificationLine(const Json& amplification) {
  if (amplification.contains("disk")) {
    return fmt::format("  write amplification     {:.2f} (the device's bytes over SQLite's)",
                       amplification["disk"].get<double>());
  }
  return fmt::format("  write amplification     {:.2f} (buffer {:.2f} x emulated chip {:.2f})",
                     amplification["total"].get<double>(), amplification["buffer"].get<double>(),
                     amplification["device"].get<double>());
}

// What the figure for the device rests on.
void AddSourceLines(const Json& summary, std::vector<std::string>& lines) {
  if (summary.contains("disk")) {
    lines.insert(lines.end(), {fmt::format("  The device's figure is the kernel's ({}).",
                                           summary["disk"].value("source", "")),
                               "  It includes the file system's journal and metadata, and any "
                               "other writer on that device."});
    if (const std::uint64_t left_out = summary["workload"]["databases_left_out"]) {
      lines.push_back(fmt::format(
          "  It leaves out {} of the databases, for which the kernel has no count.", left_out));
    }
  } else if (summary["settings"]["backend"] == "file") {
    lines.insert(
        lines.end(),
        {"  The kernel has no count for this file system, so these figures leave out its own",
         "  writes: its journal and metadata. Those can be several times as much."});
  }
}

}  // namespace

Json Summarise(const Launched& launched, const Card& card) {
  const auto written = [](const Json& report) {
    return BytesOfPages(report["result"], "host_writes");
  };
  const Json& busiest = (*std::ranges::max_element(launched.reports, {}, written))["result"];
  Result sum;
  sum.settings.device.chip.page_size = busiest["device"]["page_size"];
  std::map<std::string, std::uint64_t> by_file;
  for (const Json& report : launched.reports) {
    AddCounters(report["result"], sum.settings.device.chip.page_size, sum);
    by_file[report["file"]] += written(report);
  }
  std::vector<std::pair<std::string, std::uint64_t>> files(by_file.begin(), by_file.end());
  std::ranges::stable_sort(files, std::greater(), [](const auto& file) { return file.second; });
  files.resize(std::min(files.size(), kFilesShown));

  sum.disk = launched.disk.counted;
  Json summary = ToJson(sum);
  summary["settings"] = busiest["settings"];
  for (const char* key : {"state", "reason"}) summary["sharing"][key] = busiest["sharing"][key];
  // Each opening of an ordinary file has a chip of its own, so these do not add up.
  for (const char* key : {"wear", "bad_blocks", "worn_out", "map", "ftl_ram_bytes"}) {
    summary["device"].erase(key);
  }
  Json& workload = summary["workload"];
  workload["seconds"] = launched.elapsed.count();
  workload["exit_status"] = launched.status;
  workload["databases"] = by_file.size();
  for (const auto& [file, bytes] : files) {
    workload["files"].push_back({{"file", file}, {"bytes_written", bytes}});
  }
  workload["databases_left_out"] = launched.disk.databases_left_out;
  workload["linger_would_help"] = std::ranges::any_of(launched.reports, WouldGainByLingering);
  const std::uint64_t wear = sum.disk ? sum.disk->bytes_written : BytesOfPages(summary, "programs");
  if (sum.disk && sum.engine_bytes > 0) {
    summary["write_amplification"]["disk"] =
        static_cast<double>(wear) / static_cast<double>(sum.engine_bytes);
  }
  if (wear > 0) summary["life"] = LifeOf(card, wear, launched.elapsed.count());
  return summary;
}

std::vector<std::string> SummaryLines(const Json& summary) {
  const Json& workload = summary["workload"];
  const Json& amplification = summary["write_amplification"];
  const std::uint64_t databases = workload["databases"];
  std::vector<std::string> lines = {
      fmt::format("{} database{} in {:.1f} s, {}", databases, databases == 1 ? "" : "s",
                  workload["seconds"].get<double>(),
                  summary["settings"]["io"] == "stock"
                      ? "with SQLite's own I/O"
                      : "with policy " + summary["settings"].value("policy", "")),
      fmt::format("  SQLite asked to write   {}", RoughSize(amplification["engine_bytes"]))};
  AddWrittenLines(summary, lines);
  AddCommitLines(summary["sharing"], lines);
  if (summary["settings"]["host_sync"] == "off") {
    lines.emplace_back("  With host_sync=off nothing was synced, so a power cut could corrupt it.");
  }
  if (!summary.contains("life")) {
    lines.emplace_back("  Nothing was written, so nothing wore the card.");
    return lines;
  }
  const Json& life = summary["life"];
  lines.push_back(AmplificationLine(amplification));
  lines.push_back(fmt::format("  estimated card life     {}, at this rate of {} a day",
                              RoughYears(life["years"]), RoughSize(life["bytes_per_day"])));
  AddSourceLines(summary, lines);
  lines.insert(
      lines.end(),
      {fmt::format("  Life assumes a {} card of {} erase cycles (--card-size, --card-cycles) that",
                   RoughSize(life["card_bytes"]), WithCommas(life["card_cycles"])),
       summary.contains("disk") ? "  wears evenly and adds no writes of its own."
                                : "  wears evenly, amplifies writes no more than the emulated "
                                  "chip, and has no other writer.",
       "  Real cards do worse, so trust the ratio between two runs more than either figure."});
  if (workload["linger_would_help"]) {
    lines.insert(
        lines.end(),
        {"  The program reopens a database for a few commits at a time, which saves little.",
         "  Add --linger 1min to keep buffering between the opens."});
  }
  return lines;
}

}  // namespace flashbuf::cli
