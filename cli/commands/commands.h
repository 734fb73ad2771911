#pragma once

#include "cli/flags/command.h"

namespace flashbuf::cli {

[[nodiscard]] std::vector<Command> AllCommands();

}  // namespace flashbuf::cli
