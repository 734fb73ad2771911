#pragma once

#include <filesystem>

#include "bench/doctor/ailment.h"

namespace flashbuf::bench {

// Adds what the file system of `path`, its mount options and its free space mean.
void ExamineFileSystem(const std::filesystem::path& path, Ailments& found);

}  // namespace flashbuf::bench
