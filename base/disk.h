#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace flashbuf {

struct DiskCounts {
  std::uint64_t bytes_written = 0;
  std::uint64_t flushes = 0;
};

// The block device of a file system, whose writes the kernel counts for any user to read. They are
// everyone's writes, with the file system's journal and metadata, and only those that have left the
// page cache. The kernel's Documentation/block/stat.rst gives the format.
class Disk {
 public:
  // That of `path`, or of the folder where it would be made. Null where there is no count, as on
  // tmpfs or NFS. Opens no file for I/O, and after the first time costs two system calls. What it
  // returns lives as long as the process. Thread-safe.
  [[nodiscard]] static const Disk* Under(const std::filesystem::path& path) noexcept;
  // By the kernel's name for it, such as mmcblk0p2. Any text is safe to give.
  [[nodiscard]] static std::optional<Disk> Named(const std::string& name,
                                                 const std::filesystem::path& sysfs = "/sys");

  [[nodiscard]] const std::string& name() const { return name_; }
  // The files that the bytes are read from.
  [[nodiscard]] std::string source() const;

  // Since the device appeared. Nothing if it has gone.
  [[nodiscard]] std::optional<DiskCounts> Read() const;
  // Nothing, too, if the counts have started again.
  [[nodiscard]] std::optional<DiskCounts> Since(const DiskCounts& start) const;

 private:
  std::string name_;
  std::vector<std::filesystem::path> byte_counters_;
  std::vector<std::filesystem::path> flush_counters_;
};

}  // namespace flashbuf
