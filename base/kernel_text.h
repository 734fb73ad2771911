// The text files of /proc and /sys, which may be missing, or vanish while they are read.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf {

// Nothing if the file cannot be read.
[[nodiscard]] std::optional<std::string> ReadKernelText(const std::filesystem::path& path);
// Sorted. None if the folder cannot be listed.
[[nodiscard]] std::vector<std::string> NamesInFolder(const std::filesystem::path& folder);

// What lies between runs of blanks.
[[nodiscard]] std::vector<std::string_view> WordsOf(std::string_view text);

}  // namespace flashbuf
