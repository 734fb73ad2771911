// How a Comparison tells of itself, to programs and to people.
#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "base/parse.h"
#include "bench/replay/comparison.h"
#include "bench/text/progress.h"
#include "bench/text/table.h"

namespace flashbuf::bench {
namespace {

using ReplayJson = nlohmann::ordered_json;

double ShareOf(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

ReplayJson NumberOrNull(std::optional<double> number) {
  return number ? ReplayJson(*number) : ReplayJson();
}

ReplayJson TraceJson(const Trace& trace) {
  const TraceSummary& summary = trace.summary;
  ReplayJson json;
  json["name"] = "replay";
  json["trace"] = summary.name;
  json["format"] = summary.format;
  json["columns"] = summary.columns;
  json["op_rule"] = summary.op_rule;
  json["timed"] = summary.timed;
  json["page_size"] = summary.page_size;
  json["devices"] = summary.devices;
  json["skipped_lines"] = summary.skipped_lines;
  json["requests"] = summary.requests;
  json["request_write_share"] = ShareOf(summary.write_requests, summary.requests);
  json["references"] = summary.references;
  json["write_share"] = ShareOf(summary.write_references, summary.references);
  json["distinct_pages"] = trace.pages.size();
  json["warmup"] = summary.warmup;
  return json;
}

ReplayJson ResponseJson(const ResponseSummary& response) {
  ReplayJson json;
  json["mean"] = response.mean;
  json["p50"] = response.p50;
  json["p90"] = response.p90;
  json["p99"] = response.p99;
  json["p999"] = response.p999;
  json["max"] = response.max;
  return json;
}

std::string FormatText(const TraceSummary& summary) {
  std::string text = summary.format == "columns" ? "columns " + summary.columns : summary.format;
  if (!summary.op_rule.empty()) text += fmt::format(" ({})", summary.op_rule);
  if (summary.devices > 1) text += fmt::format(", {} devices", summary.devices);
  if (summary.skipped_lines != 0) {
    text +=
        fmt::format(", {} lines with nothing to read or write", WithCommas(summary.skipped_lines));
  }
  return text;
}

}  // namespace

nlohmann::ordered_json Comparison::ToJson(const ReplayResult& replay) const {
  ReplayJson json = flashbuf::ToJson(replay.result);
  ReplayJson& workload = json["workload"] = TraceJson(trace_);
  workload["age"] = kAgeNames[static_cast<std::size_t>(age_)];
  workload["extent_pages"] =
      addresses_.keeps_addresses() ? ReplayJson() : ReplayJson(addresses_.extent());
  workload["seconds"] = replay.seconds;
  workload["cpu_seconds"] = replay.cpu_seconds;

  const PoolStats& pool = replay.result.pool;
  const std::uint64_t first_uses = trace_.pages.size() - trace_.summary.warmup_pages;
  json["pool"]["warm_miss_ratio"] = ShareOf(pool.misses - first_uses, pool.references - first_uses);
  json["response_us"] = ResponseJson(replay.response);
  json["against_page_ftl"]["extra_response"] = NumberOrNull(replay.extra_response);
  json["against_page_ftl"]["extra_erases"] = NumberOrNull(replay.extra_erases);
  return json;
}

nlohmann::ordered_json Comparison::Results(unsigned threads) const {
  Progress progress("Replaying", steps());
  auto results = nlohmann::ordered_json::array();
  const Hooks hooks{.on_requests = [&](std::uint64_t steps) { progress.Advance(steps); }};
  for (const ReplayResult& result : Run(threads, hooks)) results.push_back(ToJson(result));
  return results;
}

std::vector<std::string> Comparison::Describe() const {
  constexpr std::array<std::string_view, 3> kAgeTexts = {"filled and aged to steady collection",
                                                         "filled in order", "empty at the start"};
  const TraceSummary& summary = trace_.summary;
  const DeviceConfig& device = jobs_.front().device;
  std::string counts =
      fmt::format("         {} requests; {} references, {:.1f}% writes, to {} distinct pages of {}",
                  WithCommas(summary.requests), WithCommas(summary.references),
                  100 * ShareOf(summary.write_references, summary.references),
                  WithCommas(trace_.pages.size()), RoughSize(summary.page_size));
  if (summary.warmup != 0) {
    counts += fmt::format("; the first {} not counted", WithCommas(summary.warmup));
  }
  const std::string size =
      device.capacity ? RoughSize(*device.capacity) : fmt::format("{} blocks", device.chip.blocks);
  const std::string addresses =
      addresses_.keeps_addresses()
          ? "the trace's own addresses"
          : fmt::format("only the {} extents that the trace touches, in order",
                        RoughSize(addresses_.extent() * summary.page_size));
  return {fmt::format("Trace:   {}, {}{}", summary.name,
                      summary.format == "generated" ? "" : "read as ", FormatText(summary)),
          counts,
          fmt::format("Device:  {}, {}{}, {:.3g}% spare, {}", device.chip.name, size,
                      sized_to_trace_ ? " (sized to the trace)" : "", 100 * device.spare,
                      kAgeTexts[static_cast<std::size_t>(age_)]),
          "         it holds " + addresses};
}

}  // namespace flashbuf::bench
