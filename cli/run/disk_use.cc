#include "cli/run/disk_use.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "base/disk.h"
#include "base/mounts.h"
#include "integrations/preload/run_protocol.h"

namespace flashbuf::cli {
namespace {

std::optional<DiskCounts> CountsOfRun(const std::filesystem::path& folder, const Disk& disk,
                                      const std::string& file) {
  DiskCounts start;
  if (!(std::ifstream(folder / (disk.name() + run::kDiskStartSuffix)) >> start.bytes_written >>
        start.flushes)) {
    return std::nullopt;
  }
  try {
    SyncFileSystem(HostFile(PlaceToSync(file), O_RDONLY));
  } catch (const std::exception&) {
    ::sync();  // The folder may not be listed.
  }
  return disk.Since(start);
}

}  // namespace

DiskUse MeasureDiskUse(const std::filesystem::path& folder,
                       const std::vector<nlohmann::ordered_json>& reports) {
  DiskUse use;
  std::map<std::string, bool> is_counted;  // By device.
  for (const nlohmann::ordered_json& report : reports) {
    const nlohmann::ordered_json& result = report["result"];
    if (report["writers"] == 0 && result["device"]["host_writes"] == 0) continue;
    const std::string file = report["file"];
    const Disk* const disk = result["settings"]["backend"] == "file" ? Disk::Under(file) : nullptr;
    if (disk != nullptr && !is_counted.contains(disk->name())) {
      const std::optional<DiskCounts> counts = CountsOfRun(folder, *disk, file);
      is_counted[disk->name()] = counts.has_value();
      if (counts) {
        DiskStats& sum = use.counted ? *use.counted : use.counted.emplace();
        sum.bytes_written += counts->bytes_written;
        sum.flushes += counts->flushes;
        sum.source += (sum.source.empty() ? "" : ", ") + disk->source();
      }
    }
    if (disk == nullptr || !is_counted[disk->name()]) ++use.databases_left_out;
  }
  return use;
}

}  // namespace flashbuf::cli
