// Which mount a file is on. Nothing here opens a file for I/O, so nothing breaks a lease.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/host_file.h"

namespace flashbuf {

// A line of /proc/self/mountinfo, as proc(5) describes it.
struct MountEntry {
  std::uint64_t id = 0;
  std::uint64_t device = 0;  // The file system's. Files on btrfs and overlayfs may show others.
  std::filesystem::path point;
  std::string type;
  std::string source;
  // The mount's own and its file system's. A switch has an empty value.
  std::map<std::string, std::string, std::less<>> options;
};

// Skips lines that it does not understand.
[[nodiscard]] std::vector<MountEntry> ParseMounts(std::string_view mountinfo);
[[nodiscard]] std::vector<MountEntry> AllMounts();

// By their names alone. A folder is within itself.
[[nodiscard]] bool IsWithin(const std::filesystem::path& path, const std::filesystem::path& folder);

// Device numbers would not do: a bind mount keeps them, and overlayfs varies them.
[[nodiscard]] std::optional<std::uint64_t> MountIdOf(const HostFile& file);

[[nodiscard]] std::optional<MountEntry> MountHolding(const std::filesystem::path& path);
// The mount that takes the writes to `path`: under an overlay that of its upper layer, if this
// process can see it.
[[nodiscard]] std::optional<MountEntry> MountUnder(const std::filesystem::path& path);

// `path` if it exists, or else the nearest folder above it that does.
[[nodiscard]] std::filesystem::path NearestExisting(const std::filesystem::path& path);

// What to open in order to sync the file system of `path`: a folder, unless the file is mounted
// apart from its own.
[[nodiscard]] std::filesystem::path PlaceToSync(const std::filesystem::path& path);
// Returns once all that is dirty on the file system of `place` has reached its device.
void SyncFileSystem(const HostFile& place);

}  // namespace flashbuf
