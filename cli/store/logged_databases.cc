#include "cli/store/logged_databases.h"

#include <fmt/core.h>

#include "vfs/commit/log_files.h"

namespace flashbuf::cli {
namespace {

void NoteLog(const std::string& log, LoggedDatabases& found) {
  const std::string database = log.substr(0, log.size() - kLogSuffix.size());
  std::error_code absent;
  if (std::filesystem::is_regular_file(std::filesystem::symlink_status(database, absent))) {
    found.databases.insert(database);
  } else {
    found.lone_logs.insert(log);
  }
}

}  // namespace

// A recursive_directory_iterator could not go on after an error.
LoggedDatabases FindLoggedDatabases(const std::filesystem::path& top) {
  LoggedDatabases found;
  for (std::vector folders = {top}; !folders.empty();) {
    const std::filesystem::path folder = std::move(folders.back());
    folders.pop_back();
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error);
         !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
      std::error_code unknown;
      const std::filesystem::file_type type = entry->symlink_status(unknown).type();
      // What cannot be examined, such as a dead mount, is tried as a folder to learn the cause.
      if (type == std::filesystem::file_type::directory || unknown) {
        folders.push_back(entry->path());
      } else if (entry->path().native().ends_with(kLogSuffix)) {
        NoteLog(entry->path(), found);
      }
    }
    if (error && error != std::errc::no_such_file_or_directory) {
      found.failures.push_back(fmt::format("cannot read {}: {}", folder.string(), error.message()));
    }
  }
  return found;
}

}  // namespace flashbuf::cli
