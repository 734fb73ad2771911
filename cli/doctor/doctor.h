#pragma once

#include <filesystem>

#include "cli/doctor/ailment.h"

namespace flashbuf::cli {

// What limits the saving for a database, or for those that a folder has or will have. It changes
// nothing, and opens a database only if no process is seen to use it.
[[nodiscard]] Ailments Diagnose(const std::filesystem::path& path);

}  // namespace flashbuf::cli
