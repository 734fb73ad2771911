// Recovering what a user names: a file, or every crashed database in a folder.
#pragma once

#include <flashbuf/settings.h>

#include <functional>

namespace flashbuf::cli {

struct RecoveryListener {
  std::function<void(const std::string& file, std::string_view outcome)> on_outcome;
  std::function<void(std::string_view message)> on_failure;
};

// Throws if it fails.
void RecoverFile(const std::string& file, const Settings& settings,
                 const RecoveryListener& listener);

// A file or a folder. It goes on past a failure, and returns whether there was none.
bool RecoverPath(const std::string& path, const Settings& settings,
                 const RecoveryListener& listener);

}  // namespace flashbuf::cli
