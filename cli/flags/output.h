// What every measuring command prints: a table, JSON or CSV, all from the same result objects.
#pragma once

#include <vector>

#include "cli/flags/command.h"
#include "cli/text/print.h"

namespace flashbuf::cli {

// --json, --csv and --report.
[[nodiscard]] std::vector<Flag> OutputFlags();

enum class OutputFormat : std::uint8_t { kTable, kJson, kCsv };
[[nodiscard]] OutputFormat ChosenFormat(const Arguments& arguments);

// `results` is an array of result objects. The JSON also holds the notes and the command that
// repeats the run.
void PrintResults(const Arguments& arguments, const Layout& layout, const Json& results);

// The parts of PrintResults, for commands that print something else.
void ReportIfAsked(const Arguments& arguments, const Layout& layout, const Json& results);
[[nodiscard]] Json ResultsDocument(const Arguments& arguments, const Layout& layout,
                                   const Json& results);

}  // namespace flashbuf::cli
