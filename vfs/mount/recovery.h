#pragma once

#include <flashbuf/settings.h>

#include "vfs/commit/log_files.h"

namespace flashbuf::mount {

// Applies the log of each crashed database in `folder` and below, on the same file system. One that
// cannot be recovered is reported and left as it is, for SQLite to refuse.
void RecoverFolder(const HostFile& folder, const Settings& settings, const Notify& notify);

}  // namespace flashbuf::mount
