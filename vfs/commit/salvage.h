#pragma once

#include <flashbuf/settings.h>

#include "base/host_file.h"
#include "vfs/volume/volume.h"

namespace flashbuf {

// Writes to `out` the newest version that can be had of each page of `name`, whatever is wrong with
// its log, and changes nothing else. `prefix` stands in if the true one went with the log. Returns
// what is wrong; with nothing, `out` is the committed file.
[[nodiscard]] std::vector<std::string> SalvagePages(Volume& volume, const std::string& name,
                                                    std::string_view prefix, const HostFile& out);

}  // namespace flashbuf
