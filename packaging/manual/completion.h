// Completion scripts, one file for each shell.
#pragma once

#include "cli/flags/command.h"

namespace flashbuf::manual {

[[nodiscard]] std::string BashCompletion(const std::vector<cli::Command>& commands);
[[nodiscard]] std::string FishCompletion(const std::vector<cli::Command>& commands);
[[nodiscard]] std::string ZshCompletion(const std::vector<cli::Command>& commands);

}  // namespace flashbuf::manual
