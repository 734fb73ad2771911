#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

namespace flashbuf::cli {

struct LoggedDatabases {
  std::set<std::string> databases;    // Regular files that have a log beside them.
  std::set<std::string> lone_logs;    // Logs that have no such file.
  std::vector<std::string> failures;  // A message for each folder that could not be read.
};

// Looks at any depth below `top`. It opens no file, and follows no symbolic link but `top` itself.
[[nodiscard]] LoggedDatabases FindLoggedDatabases(const std::filesystem::path& top);

}  // namespace flashbuf::cli
