#pragma once

#include <filesystem>

#include "cli/doctor/ailment.h"

namespace flashbuf::cli {

// Adds what the file system of `path`, its mount options and its free space mean.
void ExamineFileSystem(const std::filesystem::path& path, Ailments& found);

}  // namespace flashbuf::cli
