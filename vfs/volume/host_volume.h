#pragma once

#include <map>

#include "base/host_file.h"
#include "base/mutex.h"
#include "vfs/volume/shadow.h"
#include "vfs/volume/volume.h"

namespace flashbuf {

// Ordinary files of the host, named by their paths, with a Shadow that counts what they cost.
class HostVolume final : public Volume {
 public:
  // Every handle on `database` uses this one descriptor: a second would break its lease, and
  // closing one would drop the program's own locks. New files take its permissions and, for root,
  // its owner. Each file can be written if its own permissions allow.
  HostVolume(std::shared_ptr<const HostFile> database, const DeviceConfig& config);

  std::unique_ptr<File> Open(const std::string& name, IfMissing missing) override;
  bool Exists(const std::string& name) override;
  bool HasBytes(const std::string& name) override;
  void Remove(const std::string& name) override;
  void SyncNames() override;

  [[nodiscard]] bool read_only() const override { return read_only_; }
  std::uint64_t CapacityBytes() override;
  std::uint64_t FreeBytes() override;
  [[nodiscard]] std::uint32_t block_size() const override { return 4096; }
  [[nodiscard]] bool blocks_are_atomic() const override { return false; }
  // These first count the unsynced pages of closed files, which the host writes in its own time.
  // Making the device is the main cost of a volume, so call them only when its figures are wanted.
  Device& device() override;
  void LookAtDevice(const std::function<void(const Device&)>& visit) override;
  void CountUnsynced() override;

 private:
  class Handle;
  struct Tracked {
    std::size_t handles = 0;
    bool removed = false;
  };

  [[nodiscard]] HostFile OpenOrCreate(const std::string& name, IfMissing missing) const;
  void CountClosedFiles();
  void Release(Shadow::FileId id);
  void ForgetIfUnused(Shadow::FileId id) FLASHBUF_REQUIRES(mutex_);

  const std::shared_ptr<const HostFile> database_;
  const bool read_only_;
  const bool host_sync_;
  Shadow shadow_;

  Mutex mutex_;
  std::map<std::string, Shadow::FileId> ids_ FLASHBUF_GUARDED_BY(mutex_);
  std::map<Shadow::FileId, Tracked> tracked_ FLASHBUF_GUARDED_BY(mutex_);
  Shadow::FileId unused_id_ FLASHBUF_GUARDED_BY(mutex_) = 0;
};

}  // namespace flashbuf
