#include "cli/store/recover.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/fail.h"
#include "cli/processes/holders.h"
#include "cli/store/inspect.h"
#include "cli/store/logged_databases.h"
#include "vfs/commit/log_files.h"

namespace flashbuf::cli {
namespace {

// Or root would copy one user's commits into a file that another has put beside them.
void RequireOwnLog(const std::string& file) {
  const std::string log = file + std::string(kLogSuffix);
  const auto owner = [](const std::string& path) {
    return StatusOf(HostFile(path, O_PATH | O_NOFOLLOW)).st_uid;
  };
  if (::geteuid() != 0 || owner(log) == owner(file)) return;
  Fail(ErrorKind::kReadOnly, "{} has another owner; to apply it all the same, name the file", log);
}

void RecoverUnlessOpen(const std::string& file, const Settings& settings,
                       const RecoveryListener& listener) {
  try {
    // Merely opening it would make a program that buffers it hand it over.
    if (!HoldersOf(file).any()) {
      RequireOwnLog(file);
      return RecoverFile(file, settings, listener);
    }
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kBusy) throw;
  }
  listener.on_outcome(file, "in use, so left alone");
}

}  // namespace

void RecoverFile(const std::string& file, const Settings& settings,
                 const RecoveryListener& listener) {
  listener.on_outcome(
      file, RecoverStore(file, settings) ? "recovered from its log" : "nothing to recover");
}

bool RecoverPath(const std::string& path, const Settings& settings,
                 const RecoveryListener& listener) {
  const auto attempt = [&](const std::string& file, auto recover) {
    try {
      recover(file, settings, listener);
      return true;
    } catch (const std::exception& error) {
      listener.on_failure(fmt::format("{} was not recovered: {}", file, error.what()));
      return false;
    }
  };
  // Opening it as a file names any cause.
  if (std::error_code ignored; !std::filesystem::is_directory(path, ignored)) {
    return attempt(path, RecoverFile);
  }
  const LoggedDatabases found = FindLoggedDatabases(path);
  for (const std::string& failure : found.failures) listener.on_failure(failure);
  for (const std::string& log : found.lone_logs) {
    listener.on_outcome(
        log, "no database has this log's name; if one was renamed, recover it by its new name");
  }
  bool succeeded = found.failures.empty();
  for (const std::string& file : found.databases) succeeded &= attempt(file, RecoverUnlessOpen);
  if (succeeded && found.databases.empty()) listener.on_outcome(path, "nothing to recover");
  return succeeded;
}

}  // namespace flashbuf::cli
