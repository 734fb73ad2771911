#include "cli/flags/output.h"

#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "bench/report/report.h"

namespace flashbuf::cli {

std::vector<Flag> OutputFlags() {
  return {{"json", "", "Print JSON", "Output"},
          {"csv", "", "Print CSV", "Output"},
          {"report", "FILE.html", "Also draw the results", "Output"}};
}

OutputFormat ChosenFormat(const Arguments& arguments) {
  if (arguments.Has("json") && arguments.Has("csv")) {
    Fail(ErrorKind::kInvalidArgument, "give --json or --csv, not both");
  }
  if (const auto report = arguments.Text("report"))
    bench::CheckOutputPath(*report, bench::kHtmlStart);
  if (arguments.Has("json")) return OutputFormat::kJson;
  return arguments.Has("csv") ? OutputFormat::kCsv : OutputFormat::kTable;
}

void PrintResults(const Arguments& arguments, const Layout& layout, const Json& results) {
  const OutputFormat format = ChosenFormat(arguments);
  ReportIfAsked(arguments, layout, results);
  if (format != OutputFormat::kJson) {
    Print(format == OutputFormat::kCsv ? ResultsCsv(results) : ResultsTable(layout, results));
    return;
  }
  Print(JsonText(ResultsDocument(arguments, layout, results)));
}

Json ResultsDocument(const Arguments& arguments, const Layout& layout, const Json& results) {
  Json document;
  document["version"] = bench::kResultsVersion;
  document["flashbuf"] = FLASHBUF_VERSION;
  document["command"] = arguments.ToShell();
  document["notes"] = layout.notes;
  document["results"] = results;
  return document;
}

void ReportIfAsked(const Arguments& arguments, const Layout& layout, const Json& results) {
  const std::optional<std::string> path = arguments.Text("report");
  if (!path) return;
  bench::WriteReport({{"commands", Json::array({arguments.ToShell()})},
                      {"notes", layout.notes},
                      {"results", results}},
                     *path);
}

}  // namespace flashbuf::cli
