// Manual pages, in the macros of man(7).
#pragma once

#include "cli/flags/command.h"

namespace flashbuf::manual {

[[nodiscard]] std::string ProgramPage(const std::vector<cli::Command>& commands);
[[nodiscard]] std::string CommandPage(const cli::Command& command);

}  // namespace flashbuf::manual
