#pragma once

#include <sstream>

#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {

// A file system of a test's own, on which nothing else writes.
class LoopDisk {
 public:
  explicit LoopDisk(const std::string& kind = "ext4", const std::string& options = "noatime") {
    const std::string image = home_ / "image";
    WriteFile(image, "");
    std::filesystem::resize_file(image, 320 << 20);  // xfs refuses under 300 MiB.
    std::vector<std::string> make = {"env", "mkfs." + kind, "-q", image};
    if (kind == "ext4") {
      make.insert(make.end(), {"-b4096", "-Elazy_itable_init=0,lazy_journal_init=0"});
    }
    std::filesystem::create_directory(folder());
    std::filesystem::permissions(home_.path(), static_cast<std::filesystem::perms>(0755));
    // Mounted so, the device goes with the mount.
    is_mounted_ = RunProgram(make).status == 0 &&
                  RunProgram({"mount", "-o", "loop," + options, image, folder()}).status == 0;
    if (!is_mounted_) return;
    const std::string device = RunProgram({"findmnt", "-no", "SOURCE", folder()}).out;
    counter_ = "/sys/block" + device.substr(device.rfind('/'), device.size() - 5) + "/stat";
  }
  LoopDisk(const LoopDisk&) = delete;
  LoopDisk& operator=(const LoopDisk&) = delete;
  ~LoopDisk() {
    if (is_mounted_) (void)RunProgram({"umount", "--recursive", "--lazy", folder()});
  }

  // It needs root, and the file system's tools.
  [[nodiscard]] bool is_mounted() const { return is_mounted_; }
  [[nodiscard]] std::filesystem::path folder() const { return home_ / "mounted"; }

  // Once nothing is left dirty.
  [[nodiscard]] double BytesWritten() const {
    (void)RunProgram({"sync", "-f", folder()});
    std::istringstream fields(RunProgram({"cat", counter_}).out);
    double sectors = 0;
    for (int field = 1; field <= 7; ++field) fields >> sectors;
    return 512 * sectors;
  }

 private:
  TempDir home_;
  bool is_mounted_ = false;
  std::string counter_;
};

}  // namespace flashbuf::testing
