#include <fcntl.h>
#include <fmt/format.h>

#include "base/byte_io.h"
#include "base/host_file.h"
#include "bench/report/report.h"
#include "cli/flags/card_flags.h"
#include "cli/flags/output.h"
#include "cli/flags/settings_flags.h"
#include "cli/run/abandoned.h"
#include "cli/run/no_io.h"
#include "cli/run/summary.h"

namespace flashbuf::cli {
namespace {

KeyValues RunDefaults() { return {{"backend", "file"}}; }

void Conclude(const Arguments& arguments, const Launched& launched, const Card& card) {
  Json results = Json::array();
  Layout layout;
  if (launched.reports.empty()) {
    Tell(ExplainNoIo(arguments.operands[0], launched.notes));
  } else {
    Json& summary = results.emplace_back(Summarise(launched, card));
    summary["workload"]["name"] = arguments.operands[0];
    layout.notes = SummaryLines(summary);
    Tell(fmt::to_string(fmt::join(layout.notes, "\n")));
    ReportIfAsked(arguments, layout, results);
  }
  if (const auto path = arguments.Text("results")) {
    HostFile(*path, O_WRONLY | O_CREAT | O_TRUNC, 0666)
        .Write(0, AsBytes(JsonText(ResultsDocument(arguments, layout, results))));
  }
}

int RunUnderFlashbuf(const Arguments& arguments) {
  const Settings settings = ChosenSettings(arguments, RunDefaults());
  const Card card = ChosenCard(arguments);
  if (const auto path = arguments.Text("report")) bench::CheckOutputPath(*path, bench::kHtmlStart);
  if (const auto path = arguments.Text("results")) bench::CheckOutputPath(*path, "{");

  const Launched launched = Launch(arguments.operands, settings.ToKeyValues());
  if (!launched.start_failure.empty()) {
    Tell(launched.start_failure);
    return launched.status;
  }
  try {
    RecoverAbandoned(launched, settings, Tell);
    Conclude(arguments, launched, card);
  } catch (const std::exception& error) {
    Tell(error.what());
    return std::max(launched.status, 1);
  }
  return launched.status;
}

}  // namespace

Command RunCommand() {
  return {.name = "run",
          .summary = "Run an unmodified program with flashbuf as its default SQLite VFS",
          .operands = "-- PROGRAM...",
          .example =
              "flashbuf run -- python3 logger.py\n"
              "flashbuf run --io stock -- python3 logger.py",
          .flags = Join({CardFlags(),
                         {{"results", "FILE.json", "Also save the summary as JSON", "Output"},
                          {"report", "FILE.html", "Also draw the summary", "Output"}},
                         SettingsFlags(RunDefaults())}),
          .run = RunUnderFlashbuf};
}

}  // namespace flashbuf::cli
