#pragma once

#include "cli/flags/command.h"
#include "cli/run/card.h"

namespace flashbuf::cli {

// --card-size and --card-cycles.
[[nodiscard]] std::vector<Flag> CardFlags();
[[nodiscard]] Card ChosenCard(const Arguments& arguments);

}  // namespace flashbuf::cli
