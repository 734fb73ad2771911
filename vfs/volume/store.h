#pragma once

#include <flashbuf/settings.h>

#include <filesystem>
#include <functional>

#include "vfs/volume/volume.h"

namespace flashbuf {

class NandVolume;

inline constexpr const char* kDatabaseInImage = "database";

// What a path that a user names turns out to be: a volume, and the database's name within it. The
// database's log, journal and WAL are that name with a suffix.
struct Store {
  Backend backend = Backend::kNand;
  std::unique_ptr<Volume> volume;
  std::string database;
  std::shared_ptr<const HostFile> host_file;  // The database, if it is an ordinary file.
};

// Opens a file of the host with the flags of open(2).
using HostOpener =
    std::function<std::shared_ptr<const HostFile>(const std::filesystem::path&, int flags)>;

// A file that starts as a NAND image is one, and any other is an ordinary database; a missing or
// empty one becomes what `settings.backend` says. The file is locked against other processes
// (kBusy) until the volume is destroyed. Falls back to reading only, if the file may not be
// written.
[[nodiscard]] Store OpenStore(const std::filesystem::path& path, const Settings& settings,
                              Access access, IfMissing missing);

// The same, but an ordinary file is opened just once, by `open`, and is not locked.
[[nodiscard]] Store OpenSharedStore(const std::filesystem::path& path, const Settings& settings,
                                    Access access, IfMissing missing, const HostOpener& open);

// As OpenStore, for a path that must be an image, whatever files it holds.
[[nodiscard]] std::unique_ptr<NandVolume> OpenImage(const std::filesystem::path& path,
                                                    const DeviceConfig& config, Access access,
                                                    IfMissing missing);

}  // namespace flashbuf
