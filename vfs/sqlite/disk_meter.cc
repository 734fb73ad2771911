#include "vfs/sqlite/disk_meter.h"

#include "base/host_file.h"

namespace flashbuf::sqlite {

DiskMeter::DiskMeter(const Store& store)
    : DiskMeter(store.host_file ? Disk::Under(store.host_file->path()) : nullptr) {}

DiskMeter::DiskMeter(const Disk* disk) {
  if (const std::optional<DiskCounts> now = disk != nullptr ? disk->Read() : std::nullopt) {
    disk_ = disk;
    start_ = *now;
  }
}

std::optional<DiskStats> DiskMeter::Read() const {
  const std::optional<DiskCounts> counts = disk_ != nullptr ? disk_->Since(start_) : std::nullopt;
  if (!counts) return std::nullopt;
  return DiskStats{counts->bytes_written, counts->flushes, disk_->source()};
}

}  // namespace flashbuf::sqlite
