#pragma once

#include "bench/run/card.h"
#include "bench/run/launch.h"

namespace flashbuf::bench {

// One result object for the whole run: the sum of every report's counters, with `disk`, `life` and
// the busiest files in `workload.files`. Requires: there is a report.
[[nodiscard]] nlohmann::ordered_json Summarise(const Launched& launched, const Card& card);

// What the user reads at the end, a line at a time.
[[nodiscard]] std::vector<std::string> SummaryLines(const nlohmann::ordered_json& summary);

}  // namespace flashbuf::bench
