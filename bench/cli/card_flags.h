#pragma once

#include "bench/cli/command.h"
#include "bench/run/card.h"

namespace flashbuf::cli {

// --card-size and --card-cycles.
[[nodiscard]] std::vector<Flag> CardFlags();
[[nodiscard]] bench::Card ChosenCard(const Arguments& arguments);

}  // namespace flashbuf::cli
