// What must be so before a folder is mounted. Each failure names its cause and changes nothing.
#pragma once

#include <filesystem>

#include "vfs/mount/system_calls.h"

namespace flashbuf::cli {

void RequireFuse();

// The whole path of a folder. A mount that a killed flashbuf left there is cleared.
[[nodiscard]] std::filesystem::path UsableFolder(const std::filesystem::path& path);

// Opens `folder`, and keeps other mounts from it until it is closed. Throws kBusy if it is mounted
// already, or if a program has a file open there or at `mount_point`.
[[nodiscard]] mount::SharedFile ClaimFolder(const std::filesystem::path& folder,
                                            const std::filesystem::path& mount_point);

}  // namespace flashbuf::cli
