#include "base/disk.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <atomic>

#include "base/kernel_text.h"
#include "base/mounts.h"
#include "base/parse.h"
#include "base/whole_number.h"

namespace flashbuf {
namespace {

constexpr std::uint64_t kSectorBytes = 512;  // Whatever the device's own.
constexpr std::size_t kSectorsWrittenField = 6;
constexpr std::size_t kFlushesField = 15;  // Since Linux 5.5.
constexpr int kDeepestStack = 8;

std::optional<DiskCounts> ReadDiskCounter(const std::filesystem::path& file) {
  const std::string text = ReadKernelText(file).value_or("");
  const std::vector<std::string_view> fields = WordsOf(text);
  const auto field = [&](std::size_t index) {
    return index < fields.size() ? NumberIn(fields[index]) : std::nullopt;
  };
  const std::optional<std::uint64_t> sectors = field(kSectorsWrittenField);
  if (!sectors) return std::nullopt;
  return DiskCounts{*sectors * kSectorBytes, field(kFlushesField).value_or(0)};
}

// Empty if there is no such link.
std::string NameOfTarget(const std::filesystem::path& link) {
  std::error_code missing;
  return std::filesystem::canonical(link, missing).filename();
}

std::string WholeDiskOf(const std::filesystem::path& devices, const std::string& name) {
  return IdentityOf(devices / name / "partition") ? NameOfTarget(devices / name / "..") : name;
}

// A flush is counted only by the whole disk at the bottom: not by a partition, device-mapper or md.
void AddFlushCounters(const std::filesystem::path& devices, const std::string& name, int depth,
                      std::vector<std::filesystem::path>& counters) {
  const std::filesystem::path whole = devices / WholeDiskOf(devices, name);
  const std::vector<std::string> lower = NamesInFolder(whole / "slaves");
  if (!lower.empty() && depth < kDeepestStack) {
    for (const std::string& next : lower) AddFlushCounters(devices, next, depth + 1, counters);
  } else if (std::ranges::count(counters, whole / "stat") == 0) {
    counters.push_back(whole / "stat");
  }
}

// One btrfs may span several.
std::vector<std::string> DevicesBeside(const std::filesystem::path& sysfs,
                                       const std::string& name) {
  for (const std::string& uuid : NamesInFolder(sysfs / "fs/btrfs")) {
    std::vector<std::string> members = NamesInFolder(sysfs / "fs/btrfs" / uuid / "devices");
    if (std::ranges::count(members, name) > 0) return members;
  }
  return {name};
}

std::string NameOfDeviceNumber(dev_t number) {
  return NameOfTarget(fmt::format("/sys/dev/block/{}:{}", major(number), minor(number)));
}

// A container has the names of the host's devices, but not their nodes.
std::string NameOfMountSource(const std::filesystem::path& source) {
  if (!source.is_absolute()) return "";
  if (struct stat node{}; ::stat(source.c_str(), &node) == 0 && S_ISBLK(node.st_mode)) {
    return NameOfDeviceNumber(node.st_rdev);
  }
  if (source.parent_path() == "/dev") return source.filename();
  if (source.parent_path() != "/dev/mapper") return "";
  for (const std::string& name : NamesInFolder("/sys/block")) {
    const auto mapped = ReadKernelText(fmt::format("/sys/block/{}/dm/name", name));
    if (mapped && Trim(*mapped) == source.filename().native()) return name;
  }
  return "";
}

std::string NameOfDeviceUnder(const std::filesystem::path& path, dev_t number) {
  if (major(number) != 0) return NameOfDeviceNumber(number);
  const std::optional<MountEntry> mount = MountUnder(path);
  if (!mount) return "";
  if (major(mount->device) != 0) return NameOfDeviceNumber(mount->device);
  // For other types the source is any text that the mounter chose.
  return mount->type == "btrfs" ? NameOfMountSource(mount->source) : "";
}

// The list only grows, and has no lock that a fork could catch held.
struct KnownDisk {
  dev_t number = 0;
  std::uint64_t file_system = 0;  // A number is used again after an unmount.
  std::optional<Disk> disk;
  const KnownDisk* next = nullptr;
};
std::atomic<const KnownDisk*> known_disks = nullptr;

const KnownDisk& LookUpDisk(const std::filesystem::path& path, dev_t number,
                            std::uint64_t file_system) {
  for (const KnownDisk* known = known_disks; known != nullptr; known = known->next) {
    if (known->number == number && known->file_system == file_system) return *known;
  }
  auto* const found =
      new KnownDisk{number, file_system, Disk::Named(NameOfDeviceUnder(path, number)), known_disks};
  while (!known_disks.compare_exchange_weak(found->next, found)) {
  }
  return *found;
}

}  // namespace

const Disk* Disk::Under(const std::filesystem::path& path) noexcept {
  try {
    struct stat file {};
    if (::stat(path.c_str(), &file) != 0) {
      const std::filesystem::path folder = NearestExisting(path);
      return folder == path ? nullptr : Under(folder);
    }
    struct statvfs file_system {};
    if (::statvfs(path.c_str(), &file_system) != 0) return nullptr;
    const std::optional<Disk>& disk = LookUpDisk(path, file.st_dev, file_system.f_fsid).disk;
    return disk ? &*disk : nullptr;
  } catch (const std::exception&) {
    return nullptr;
  }
}

std::optional<Disk> Disk::Named(const std::string& name, const std::filesystem::path& sysfs) {
  if (name.empty() || name[0] == '.' || name.find('/') != std::string::npos) return std::nullopt;
  const std::filesystem::path devices = sysfs / "class/block";
  const std::vector<std::string> members = DevicesBeside(sysfs, name);
  Disk disk;
  disk.name_ = members.front();
  for (const std::string& member : members) {
    disk.byte_counters_.push_back(devices / member / "stat");
    AddFlushCounters(devices, member, 0, disk.flush_counters_);
  }
  // Counting can be turned off for a device with request queues. Others may say that it is off and
  // count regardless.
  const std::filesystem::path whole = devices / WholeDiskOf(devices, name);
  const bool is_off = IdentityOf(whole / "mq") && ReadKernelText(whole / "queue/iostats") == "0\n";
  if (is_off || !disk.Read()) return std::nullopt;
  return disk;
}

std::string Disk::source() const {
  std::string files;
  for (const auto& counter : byte_counters_)
    files += (files.empty() ? "" : ", ") + counter.string();
  return files;
}

std::optional<DiskCounts> Disk::Read() const {
  const bool same_files = byte_counters_ == flush_counters_;
  DiskCounts sum;
  for (const std::filesystem::path& counter : byte_counters_) {
    const std::optional<DiskCounts> counts = ReadDiskCounter(counter);
    if (!counts) return std::nullopt;
    sum.bytes_written += counts->bytes_written;
    if (same_files) sum.flushes += counts->flushes;
  }
  if (same_files) return sum;
  for (const std::filesystem::path& counter : flush_counters_) {
    sum.flushes += ReadDiskCounter(counter).value_or(DiskCounts{}).flushes;
  }
  return sum;
}

std::optional<DiskCounts> Disk::Since(const DiskCounts& start) const {
  const std::optional<DiskCounts> now = Read();
  if (!now || now->bytes_written < start.bytes_written || now->flushes < start.flushes) {
    return std::nullopt;
  }
  return DiskCounts{now->bytes_written - start.bytes_written, now->flushes - start.flushes};
}

}  // namespace flashbuf
