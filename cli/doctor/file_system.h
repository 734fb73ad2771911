#pragma once

#include <filesystem>

#include "base/mounts.h"
#include "cli/doctor/ailment.h"

namespace flashbuf::cli {

// Adds what the file system of `path`, its mount options and its free space mean.
void ExamineFileSystem(const std::filesystem::path& path, Ailments& found);
// The same for the one that holds the folder of a `flashbuf mount`.
void ExamineFileSystemUnder(const MountEntry& served, Ailments& found);

}  // namespace flashbuf::cli
