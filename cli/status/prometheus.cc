#include "cli/status/prometheus.h"

#include <fmt/core.h>

#include <array>
#include <cctype>
#include <map>
#include <nlohmann/json.hpp>

namespace flashbuf::cli {
namespace {

struct Metric {
  std::string_view name;  // A counter's ends in _total.
  const char* pointer;
  std::string_view help;
};

constexpr std::array<Metric, 10> kMetrics = {{
    {"buffering", "/buffering", "1 while buffering, 0 while stock."},
    {"open_seconds", "/seconds", "Time since the database was opened."},
    {"buffered_commits_total", "/sharing/buffered_commits", "Commits that went to the log."},
    {"stock_commits_total", "/sharing/stock_commits", "Commits that SQLite made itself."},
    {"hand_overs_total", "/sharing/hand_overs", "Times that buffering ended."},
    {"engine_bytes_total", "/engine_bytes", "Bytes that SQLite asked to write."},
    {"disk_written_bytes_total", "/disk/bytes_written",
     "Bytes that any writer sent to the database's device. Do not sum over databases."},
    {"disk_flushes_total", "/disk/flushes", "Cache flushes of that device."},
    {"disk_written_bytes_per_day", "/life/bytes_per_day", "Its mean rate since the open."},
    {"card_life_years", "/life/years", "How long a new card would last at that rate."},
}};

// The format has these three escapes alone. Other control characters could steer a terminal.
std::string LabelValue(const std::string& text) {
  std::string value;
  for (const char letter : text) {
    if (letter == '\\' || letter == '"' || letter == '\n') {
      value += {'\\', letter == '\n' ? 'n' : letter};
    } else {
      value += std::iscntrl(static_cast<unsigned char>(letter)) != 0 ? '?' : letter;
    }
  }
  return value;
}

}  // namespace

std::string PrometheusText(const nlohmann::ordered_json& results) {
  // A series that came twice would fail the whole scrape. That takes a file that was replaced while
  // open, and the newer one is first.
  std::map<std::string, nlohmann::ordered_json> by_labels;
  for (nlohmann::ordered_json result : results) {
    result["buffering"] = result["sharing"]["state"] == "buffering" ? 1 : 0;
    by_labels.emplace(fmt::format(R"(pid="{}",program="{}",file="{}")", result["pid"].dump(),
                                  LabelValue(result["program"]), LabelValue(result["file"])),
                      result);
  }
  std::string text = fmt::format(
      "# HELP flashbuf_databases Databases open through flashbuf.\n"
      "# TYPE flashbuf_databases gauge\nflashbuf_databases {}\n",
      results.size());
  for (const auto& [name, pointer, help] : kMetrics) {
    text += fmt::format("# HELP flashbuf_{0} {1}\n# TYPE flashbuf_{0} {2}\n", name, help,
                        name.ends_with("_total") ? "counter" : "gauge");
    const nlohmann::ordered_json::json_pointer place(pointer);
    for (const auto& [labels, result] : by_labels) {
      if (!result.contains(place)) continue;
      text += fmt::format("flashbuf_{}{{{}}} {}\n", name, labels, result[place].dump());
    }
  }
  return text;
}

}  // namespace flashbuf::cli
