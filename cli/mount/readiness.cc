#include "cli/mount/readiness.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "base/fail.h"
#include "base/mounts.h"
#include "base/whole_number.h"
#include "cli/processes/processes.h"
#include "vfs/mount/server.h"

namespace flashbuf::cli {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUnmounter = "fusermount3";
// For a mount that has just ended to make its databases plain.
constexpr std::chrono::seconds kPatience{30};

// Whether it ran and succeeded. What it prints is dropped.
bool RunUnmounter(std::vector<std::string> words) {
  words.insert(words.begin(), kUnmounter);
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t quiet;
  ::posix_spawn_file_actions_init(&quiet);
  ::posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  const int error = ::posix_spawnp(&child, kUnmounter, &quiet, nullptr, pointers.data(), environ);
  ::posix_spawn_file_actions_destroy(&quiet);
  int status = 0;
  return error == 0 && ::waitpid(child, &status, 0) == child && status == 0;
}

// The kernel may still have its attributes, but never keeps what statfs asks for.
bool IsDead(const fs::path& point) {
  struct statfs status {};
  return ::statfs(point.c_str(), &status) != 0 && errno == ENOTCONN;
}

std::vector<MountEntry> OurMounts() {
  std::vector<MountEntry> mounts = AllMounts();
  std::erase_if(mounts, [](const auto& entry) { return entry.type != mount::kFileSystemType; });
  return mounts;
}

void RequireUnserved(const fs::path& folder, const fs::path& mount_point) {
  for (const MountEntry& entry : OurMounts()) {
    const bool overlaps = IsWithin(folder, entry.source) || IsWithin(entry.source, folder) ||
                          IsWithin(folder, entry.point) || mount_point == entry.point;
    if (!overlaps || IsDead(entry.point)) continue;
    Fail(ErrorKind::kBusy, "{} is in use: flashbuf already serves {} at {}",
         mount_point == entry.point ? mount_point.string() : folder.string(), entry.source,
         entry.point.string());
  }
}

// Such a program would go on with the file underneath, unseen by those that come after it. Its
// standard streams are no database.
void RequireNoOpenFiles(const fs::path& folder) {
  ForEachDescriptor([&](pid_t pid, const fs::path& link) {
    std::error_code gone;
    const fs::path file = fs::read_symlink(link, gone);
    if (pid == ::getpid() || NumberIn(link.filename().native()) <= STDERR_FILENO ||
        !IsWithin(file, folder) || !fs::is_regular_file(link, gone) ||
        IdentityOf(link) != IdentityOf(file)) {
      return;
    }
    Fail(ErrorKind::kBusy, "{} is in use: {} (pid {}) has {} open; stop it first", folder.string(),
         ProgramName(pid), pid, file.string());
  });
}

}  // namespace

void RequireFuse() {
  try {
    (void)HostFile("/dev/fuse", O_RDWR);
  } catch (const Error& error) {
    Fail(ErrorKind::kIo, "FUSE is not available: {}. {}", error.what(),
         error.kind() == ErrorKind::kReadOnly
             ? "Run this as root, or let users open that device"
             : "Load it with `modprobe fuse`, or give the container that device");
  }
  if (::geteuid() != 0 && !RunUnmounter({"--version"})) {
    Fail(ErrorKind::kIo, "FUSE is not available: without root it needs {}, of the package fuse3",
         kUnmounter);
  }
}

fs::path UsableFolder(const fs::path& path) {
  for (const MountEntry& entry : OurMounts()) {
    // A dead mount cannot be examined, so only the folder above it is.
    const fs::path whole = (fs::absolute(path) / "").lexically_normal().parent_path();
    std::error_code ignored;
    if (entry.point != fs::canonical(whole.parent_path(), ignored) / whole.filename() ||
        !IsDead(entry.point)) {
      continue;
    }
    if (::umount2(entry.point.c_str(), MNT_DETACH | UMOUNT_NOFOLLOW) != 0) {
      (void)RunUnmounter({"-u", "-z", "--", entry.point});
    }
  }
  (void)HostFile(path, O_RDONLY | O_DIRECTORY);
  return fs::canonical(path);
}

mount::SharedFile ClaimFolder(const fs::path& folder, const fs::path& mount_point) {
  if (mount_point != folder && IsWithin(mount_point, folder)) {
    Fail(ErrorKind::kInvalidArgument, "{} lies within {}, and so cannot be its mount point",
         mount_point.string(), folder.string());
  }
  auto opened = std::make_shared<const HostFile>(folder, O_RDONLY | O_DIRECTORY);
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  for (RequireUnserved(folder, mount_point);
       ::flock(opened->descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
       RequireUnserved(folder, mount_point)) {
    if (std::chrono::steady_clock::now() > deadline) {
      Fail(ErrorKind::kBusy, "{} is in use: another mount of it has not ended", folder.string());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  RequireNoOpenFiles(folder);
  if (mount_point != folder) RequireNoOpenFiles(mount_point);
  return opened;
}

}  // namespace flashbuf::cli
