#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "cli/flags/card_flags.h"
#include "cli/flags/output.h"
#include "cli/status/open_databases.h"
#include "cli/status/prometheus.h"

namespace flashbuf::cli {
namespace {

// A line feed in a name could pass for a line of ours.
std::string OnOneLine(std::string text) {
  std::ranges::replace(text, '\n', '?');
  return text;
}

std::string RoughDuration(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  if (seconds < 7200) return fmt::format("{:.0f} min", seconds / 60);
  return RoughYears(seconds / (365.25 * 24 * 3600));
}

std::string StatusParagraph(const Json& result) {
  const Json& sharing = result["sharing"];
  std::string text = OnOneLine(result["file"]) + '\n';
  const auto add = [&](std::string_view label, const std::string& value) {
    text += fmt::format("  {:24}{}\n", label, OnOneLine(value));
  };
  add("open in", fmt::format("{} (pid {}), for {}", result.value("program", ""),
                             result.value("pid", 0), RoughDuration(result["seconds"])));
  add("state", sharing["state"] == "stock" ? "stock: " + sharing.value("reason", "") : "buffering");
  add("commits", fmt::format("{} buffered, {} stock", WithCommas(sharing["buffered_commits"]),
                             WithCommas(sharing["stock_commits"])));
  add("hand-overs", WithCommas(sharing["hand_overs"]));
  add("SQLite asked to write", RoughSize(result["engine_bytes"]));
  if (!result.contains("disk")) {
    add("written to the device", "unknown: the kernel has no count for this file");
    return text;
  }
  const Json& disk = result["disk"];
  add("written to the device",
      fmt::format("{}, with {} flushes ({})", RoughSize(disk["bytes_written"]),
                  WithCommas(disk["flushes"]), disk.value("source", "")));
  if (result.contains("life")) {
    add("estimated card life",
        fmt::format("{}, at this rate of {} a day", RoughYears(result["life"]["years"]),
                    RoughSize(result["life"]["bytes_per_day"])));
  }
  return text;
}

std::vector<std::string> StatusNotes(const Json& results, const Card& card) {
  if (results.empty()) {
    return {"No program has a database open through flashbuf. Only root sees other users'."};
  }
  if (std::ranges::none_of(results, [](const Json& result) { return result.contains("disk"); })) {
    return {};
  }
  return {"The device's figures are the kernel's, since the database was opened. They include the",
          "file system's journal and metadata, and every other writer on that device.",
          fmt::format("Life assumes a new {} card of {} erase cycles (--card-size, --card-cycles).",
                      RoughSize(card.bytes), WithCommas(card.cycles))};
}

int RunStatus(const Arguments& arguments) {
  if (arguments.Has("json") && arguments.Has("prometheus")) {
    Fail(ErrorKind::kInvalidArgument, "give --json or --prometheus, not both");
  }
  const Card card = ChosenCard(arguments);
  Json results = Json::array();
  for (const OpenDatabase& database : ListOpenDatabases()) {
    results.push_back(StatusJson(database, card));
  }
  const Layout layout = {.notes = StatusNotes(results, card)};
  if (arguments.Has("prometheus")) {
    Print(PrometheusText(results));
  } else if (arguments.Has("json")) {
    Print(JsonText(ResultsDocument(arguments, layout, results)));
  } else {
    for (const Json& result : results) Print(Printable(StatusParagraph(result)) + '\n');
    for (const std::string& note : layout.notes) Print(note + '\n');
  }
  return 0;
}

}  // namespace

Command StatusCommand() {
  return {.name = "status",
          .summary = "Show live figures of the databases that running programs have open",
          .example =
              "flashbuf status\n"
              "flashbuf status --prometheus > /run/node_exporter/flashbuf.prom",
          .flags = Join({CardFlags(),
                         {{"json", "", "Print JSON", "Output"},
                          {"prometheus", "", "Print Prometheus's text format", "Output"}}}),
          .run = RunStatus};
}

}  // namespace flashbuf::cli
