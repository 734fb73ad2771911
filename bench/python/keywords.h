// What Python's keyword arguments mean, once they are text. A wrong one throws kInvalidArgument.
#pragma once

#include "bench/replay/replay_plan.h"

namespace flashbuf::python {

// Checks the settings of a connection, and returns its `backend`: `file`, unless they or the
// settings files say otherwise.
[[nodiscard]] std::string CheckedBackend(const KeyValues& keywords);

// `guests` are further names that the list of policies may hold.
[[nodiscard]] bench::ReplayPlan PlanOfKeywords(const KeyValues& keywords,
                                               std::vector<std::string> guests, bool reads_file);

// `message` with replay's flags spelled as keywords: page_size for --page-size.
[[nodiscard]] std::string WithKeywordsForFlags(std::string message);

}  // namespace flashbuf::python
