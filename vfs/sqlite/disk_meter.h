#pragma once

#include <flashbuf/result.h>

#include "base/disk.h"
#include "vfs/volume/store.h"

namespace flashbuf::sqlite {

// The kernel's count for the device under an ordinary file, from now on. It never syncs, and keeps
// no descriptor. Thread-safe.
class DiskMeter {
 public:
  explicit DiskMeter(const Store& store);
  explicit DiskMeter(const Disk* disk);

  // Null for an image, and where the kernel has no count.
  [[nodiscard]] const Disk* disk() const { return disk_; }
  [[nodiscard]] const DiskCounts& start() const { return start_; }
  [[nodiscard]] std::optional<DiskStats> Read() const;

 private:
  const Disk* disk_ = nullptr;
  DiskCounts start_;
};

}  // namespace flashbuf::sqlite
