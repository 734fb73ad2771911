#pragma once

#include <flashbuf/settings.h>

#include <filesystem>

#include "vfs/mount/server.h"

namespace flashbuf::cli {

enum class Attachment : bool { kBackground, kForeground };

// Serves `folder` at `mount_point`, and returns the exit status. In the background it returns once
// the mount is ready, and again in the process that served it, which reports to syslog.
[[nodiscard]] int RunMount(const std::filesystem::path& folder,
                           const std::filesystem::path& mount_point, const Settings& settings,
                           Attachment attachment, mount::Writing writing);

}  // namespace flashbuf::cli
