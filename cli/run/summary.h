#pragma once

#include "cli/run/card.h"
#include "cli/run/launch.h"

namespace flashbuf::cli {

// One result object for the whole run: the sum of every report's counters, with `disk`, `life` and
// the busiest files in `workload.files`. Requires: there is a report.
[[nodiscard]] nlohmann::ordered_json Summarise(const Launched& launched, const Card& card);

// What the user reads at the end, a line at a time.
[[nodiscard]] std::vector<std::string> SummaryLines(const nlohmann::ordered_json& summary);

}  // namespace flashbuf::cli
