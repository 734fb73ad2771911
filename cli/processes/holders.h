#pragma once

#include <map>

#include "base/host_file.h"

namespace flashbuf::cli {

// Who has a file open, as far as this user can tell without opening it.
struct Holders {
  std::map<pid_t, int> descriptors;  // How many each has. 0 for one that is known only by a lock.
  bool has_lock_or_lease = false;

  [[nodiscard]] bool any() const { return has_lock_or_lease || !descriptors.empty(); }
};

// Leaves this process out.
[[nodiscard]] Holders HoldersOf(const std::filesystem::path& file);

}  // namespace flashbuf::cli
