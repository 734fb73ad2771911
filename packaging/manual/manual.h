// Manual pages and shell completion, from the table of commands that also gives --help.
#pragma once

#include <filesystem>

#include "cli/flags/command.h"

namespace flashbuf::manual {

// Lays `share` out as /usr/local/share is. The names of commands and flags must be plain words;
// all other text may be anything.
void Write(std::vector<cli::Command> commands, const std::filesystem::path& share);

}  // namespace flashbuf::manual
