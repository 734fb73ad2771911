#include "cli/doctor/file_system.h"

#include <flashbuf/settings.h>
#include <fmt/core.h>
#include <sys/utsname.h>

#include <cstring>

#include "base/disk.h"
#include "base/mounts.h"
#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

std::string RemountAdvice(const MountEntry& mount, std::string_view option) {
  return fmt::format("Run `mount -o remount,{0} {1}`, and put {0} in its line of /etc/fstab.",
                     option, mount.point.string());
}

// From Linux 6.6 a write that changes a file's times also changes its version, which lazytime does
// not put off. Then only fewer commits of the journal help.
bool JournalsTimesOften(const MountEntry& mount) {
  constexpr int kLongEnoughSeconds = 30;
  const auto interval = mount.options.find("commit");
  utsname system{};
  return mount.type == "ext4" && ::uname(&system) == 0 &&
         ::strverscmp(system.release, "6.6") >= 0 &&
         (interval == mount.options.end() ||
          std::atoi(interval->second.c_str()) < kLongEnoughSeconds);
}

void ExamineMountOptions(const MountEntry& mount, Ailments& found) {
  const bool is_lazy = mount.options.contains("lazytime");
  if (mount.type == "btrfs") {
    found.push_back({"btrfs",
                     "On btrfs a sync costs dozens of pages whatever was written, so smaller "
                     "commits save little.",
                     "Move the database to ext4 or xfs. Or sync less often with sync_interval=1s "
                     "or more, if a power cut may take that much of the latest work."});
  } else if (!is_lazy) {
    found.push_back({"no-lazytime",
                     "It is mounted without lazytime. When commits are seconds apart, journalling "
                     "the file's times costs more than the commits do.",
                     RemountAdvice(mount, "lazytime")});
  }
  if (JournalsTimesOften(mount)) {
    found.push_back({"journal-interval",
                     "On this kernel ext4 journals a file's times after every write, whatever the "
                     "mount's options. That adds three pages to each commit that comes 5 s or more "
                     "after the last.",
                     RemountAdvice(mount, "commit=60") +
                         " Synced commits stay durable; a power cut may take a minute of what "
                         "other programs have not synced."});
  }
  // relatime spares nothing here: it records the first read after each write.
  if (!is_lazy && !mount.options.contains("noatime")) {
    found.push_back({"atime",
                     fmt::format("It is mounted with {}, so reading the database writes its inode.",
                                 mount.options.contains("relatime") ? "relatime" : "strictatime"),
                     RemountAdvice(mount, "noatime")});
  }
  if (mount.options.contains("sync")) {
    found.push_back({"sync", "It is mounted with sync, so each write goes to the device alone.",
                     RemountAdvice(mount, "async")});
  }
  if (const auto data = mount.options.find("data");
      data != mount.options.end() && data->second == "journal") {
    found.push_back({"data-journal",
                     "It is mounted with data=journal, which writes all data twice.",
                     "Take data=journal out of its line of /etc/fstab, and mount it again."});
  }
}

void ExamineSpace(const std::filesystem::path& path, Ailments& found) {
  const std::uint64_t free = std::filesystem::space(path).available;
  if (const std::uint64_t log = Settings().log; free < log) {
    found.push_back({"nearly-full",
                     fmt::format("The disk is nearly full, with {} free. A log takes up to {}, and "
                                 "without room for one nothing is buffered.",
                                 RoughSize(free), RoughSize(log)),
                     "Make room."});
  }
}

}  // namespace

void ExamineFileSystem(const std::filesystem::path& path, Ailments& found) {
  const std::optional<MountEntry> mount = MountUnder(path);
  if (mount && (mount->type == "tmpfs" || mount->type == "ramfs")) {
    found.push_back({"in-ram",
                     fmt::format("It is on {}, in RAM, so there is no wear to save.", mount->type),
                     "None is needed, if the data need not outlast a restart."});
  } else if (Disk::Under(path) == nullptr) {
    found.push_back(
        {"no-count",
         fmt::format("The kernel gives no count of the device under this {} file system, "
                     "so flashbuf's figures leave out the file system's own writes.",
                     mount ? mount->type : "unknown"),
         "Keep the database on a local disk; in a container, on a volume."});
  } else if (mount) {
    ExamineMountOptions(*mount, found);
  }
  ExamineSpace(path, found);
}

// The mount may hide it, so it is found in the list, which is in the order of mounting.
void ExamineFileSystemUnder(const MountEntry& served, Ailments& found) {
  std::optional<MountEntry> under;
  for (MountEntry& mount : AllMounts()) {
    if (mount.id == served.id) break;
    if (IsWithin(served.source, mount.point) && (!under || IsWithin(mount.point, under->point))) {
      under = std::move(mount);
    }
  }
  if (under && under->source.starts_with("/dev/")) ExamineMountOptions(*under, found);
  ExamineSpace(served.point, found);
}

}  // namespace flashbuf::cli
