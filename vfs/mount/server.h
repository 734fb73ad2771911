#pragma once

#include <flashbuf/settings.h>

#include <filesystem>
#include <functional>

#include "vfs/commit/log_files.h"
#include "vfs/mount/system_calls.h"

namespace flashbuf::mount {

// As /proc/self/mountinfo gives it. The source is the folder.
inline constexpr std::string_view kFileSystemType = "fuse.flashbuf";

// With kBack the kernel keeps clients' writes until they sync or close, and then sends whole pages.
enum class Writing : bool { kThrough, kBack };

struct ServerOptions {
  SharedFile folder;  // Opened by its whole path.
  std::filesystem::path mount_point;
  Settings settings;
  Writing writing = Writing::kThrough;
  Notify notify;
  std::function<void()> on_ready;
};

// Mounts the folder, and serves it until it is unmounted or the process
// gets SIGTERM, SIGINT or SIGHUP. Returns whether every database was left plain. The process must
// have one thread, and is set up for this alone: its signals, umask and limits are changed.
[[nodiscard]] bool Serve(const ServerOptions& options);

}  // namespace flashbuf::mount
