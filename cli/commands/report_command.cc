#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "bench/report/report.h"
#include "cli/flags/output.h"

namespace flashbuf::cli {
namespace {

int RunReport(const Arguments& arguments) {
  const std::optional<std::string> output = arguments.Text("output");
  if (!output && !arguments.Has("csv")) {
    Fail(ErrorKind::kInvalidArgument, "name the report with -o FILE.html, or ask for --csv");
  }
  const Json report = bench::MergeResultFiles(arguments.operands);
  if (output) bench::WriteReport(report, *output);
  if (arguments.Has("csv")) Print(ResultsCsv(report["results"]));
  return 0;
}

}  // namespace

Command ReportCommand() {
  return {
      .name = "report",
      .summary = "Draw saved results in one HTML file that opens offline",
      .operands = "RESULTS...",
      .example = "flashbuf report tpcc.json logger.json -o report.html",
      .flags = {{.name = "output", .value_name = "FILE.html", .help = "The report", .letter = 'o'},
                {"csv", "", "Print the merged results as CSV"}},
      .run = RunReport};
}

}  // namespace flashbuf::cli
