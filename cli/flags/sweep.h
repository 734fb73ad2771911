// The flags of a measuring command, which runs every combination of their lists.
#pragma once

#include "bench/replay/sweep.h"
#include "cli/flags/command.h"

namespace flashbuf::cli {

using bench::Combination;
using bench::SplitList;
using bench::SweepRules;

// SettingsFlags, in which --policy, --ftl and --pool take lists, and --frames.
[[nodiscard]] std::vector<Flag> SweepFlags(const SweepRules& rules);

[[nodiscard]] std::vector<Combination> Combinations(const Arguments& arguments,
                                                    const SweepRules& rules);

}  // namespace flashbuf::cli
