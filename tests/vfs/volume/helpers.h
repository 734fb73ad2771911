#pragma once

#include <string>

#include "base/byte_io.h"
#include "vfs/volume/nand_volume.h"
#include "vfs/volume/store.h"

namespace flashbuf::testing {

inline DeviceConfig SmallDevice(std::uint32_t page_size = 4096, std::uint64_t capacity = 2 * kMiB) {
  DeviceConfig config;
  config.chip.page_size = page_size;
  config.chip.pages_per_block = 8;
  config.capacity = capacity;
  config.spare = 0.25;
  config.host_sync = false;
  return config;
}

inline std::unique_ptr<NandVolume> MountImage(const std::filesystem::path& path,
                                              const DeviceConfig& config = SmallDevice(),
                                              Access access = Access::kReadWrite) {
  return OpenImage(path, config, access, IfMissing::kCreate);
}

inline std::string Contents(File& file) {
  Bytes bytes(file.Size());
  bytes.resize(file.Read(0, bytes));
  return std::string(AsText(bytes));
}

inline std::string Contents(Volume& volume, const std::string& name) {
  return Contents(*volume.Open(name, IfMissing::kFail));
}

inline std::unique_ptr<File> Put(Volume& volume, const std::string& name, std::string_view text) {
  auto file = volume.Open(name, IfMissing::kCreate);
  file->Write(0, AsBytes(text), {});
  return file;
}

inline std::uint64_t Programs(Volume& volume, Cause cause) {
  return volume.device().stats().counters.programs_by_cause.at(static_cast<std::size_t>(cause));
}

}  // namespace flashbuf::testing
