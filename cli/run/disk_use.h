#pragma once

#include <flashbuf/result.h>

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <vector>

namespace flashbuf::cli {

// What a run cost the devices that hold the ordinary databases which it wrote.
struct DiskUse {
  std::optional<DiskStats> counted;      // Each device once. Unset if the kernel counted none.
  std::uint64_t databases_left_out = 0;  // Written, but images or where there is no count.
};

// Syncs those file systems, and reads their counts. `folder` and `reports` are those of
// integrations/preload/run_protocol.h.
[[nodiscard]] DiskUse MeasureDiskUse(const std::filesystem::path& folder,
                                     const std::vector<nlohmann::ordered_json>& reports);

}  // namespace flashbuf::cli
