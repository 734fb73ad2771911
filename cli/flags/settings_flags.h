// Settings as flags, for a command that uses one set of them. sweep.h adds lists.
#pragma once

#include <flashbuf/settings.h>

#include "cli/flags/command.h"

namespace flashbuf::cli {

// --config, and a flag for every key but those named in `without`, with `-` for `_`. `defaults` are
// the command's own, for its help.
[[nodiscard]] std::vector<Flag> SettingsFlags(const KeyValues& defaults = {},
                                              const std::vector<std::string_view>& without = {});

// Replaces --config, and the file that FLASHBUF_CONFIG names, by the flags that they stand for. So
// a command sees flags alone, and the command line that it records needs no file.
void AddSettingsFiles(const std::vector<Flag>& accepted, Arguments& arguments);

// The settings among the flags, as keys.
[[nodiscard]] KeyValues GivenSettings(const Arguments& arguments);
// Later wins: flashbuf's defaults, the command's `defaults`, the settings files, the flags.
[[nodiscard]] Settings ChosenSettings(const Arguments& arguments, const KeyValues& defaults = {});

}  // namespace flashbuf::cli
