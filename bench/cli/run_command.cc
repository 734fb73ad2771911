#include <fcntl.h>
#include <fmt/format.h>

#include "base/byte_io.h"
#include "base/host_file.h"
#include "bench/cli/card_flags.h"
#include "bench/cli/output.h"
#include "bench/cli/settings_flags.h"
#include "bench/cli/table.h"
#include "bench/report/report.h"
#include "bench/run/summary.h"
#include "bench/store/connect.h"
#include "bench/store/inspect.h"

namespace flashbuf::cli {
namespace {

KeyValues RunDefaults() { return {{"backend", "file"}}; }

// Standard output is the program's.
void Tell(const std::string& text) {
  std::fputs(Printable("flashbuf: " + text + '\n').c_str(), stderr);
}

// A killed program leaves ordinary databases that stock SQLite refuses until they are recovered.
void RecoverAbandoned(const bench::Launched& launched, const Settings& settings) {
  for (const Json& report : launched.reports) {
    const std::string file = report.value("file", "");
    if (report["writers"] == report["releases"] || !std::filesystem::exists(file)) continue;
    Tell(file + " was not closed, so the figures lack its last moments");
    try {
      if (bench::IsSealed(file) && bench::RecoverStore(file, settings)) {
        Tell(file + " has been recovered from its log");
      }
    } catch (const Error& error) {
      Tell(fmt::format("{} was left as it is: {}", file, error.what()));
    }
  }
}

void TellNoIo(const std::string& program) {
  Tell(fmt::format(
      "saw no I/O from {}. It may be that the program\n"
      "  - opened no database file, or only in-memory and temporary ones;\n"
      "  - has SQLite linked in statically (then load libflashbuf_sqlite.so as an extension);\n"
      "  - names a VFS of its own choice, such as unix;\n"
      "  - dropped LD_PRELOAD, as sudo, setuid programs and containers do;\n"
      "  - left the work to a background process that had not yet begun.",
      program));
}

void Conclude(const Arguments& arguments, const bench::Launched& launched,
              const bench::Card& card) {
  Json results = Json::array();
  Layout layout;
  if (launched.reports.empty()) {
    TellNoIo(arguments.operands[0]);
  } else {
    Json& summary = results.emplace_back(bench::Summarise(launched, card));
    summary["workload"]["name"] = arguments.operands[0];
    layout.notes = bench::SummaryLines(summary);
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
  const bench::Card card = ChosenCard(arguments);
  if (const auto path = arguments.Text("report")) bench::CheckOutputPath(*path, bench::kHtmlStart);
  if (const auto path = arguments.Text("results")) bench::CheckOutputPath(*path, "{");

  const bench::Launched launched = bench::Launch(arguments.operands, settings.ToKeyValues());
  if (!launched.start_failure.empty()) {
    Tell(launched.start_failure);
    return launched.status;
  }
  try {
    RecoverAbandoned(launched, settings);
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
