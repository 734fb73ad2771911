#include "cli/processes/holders.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>

#include "base/kernel_text.h"
#include "base/mounts.h"
#include "base/parse.h"
#include "base/whole_number.h"
#include "cli/processes/processes.h"

namespace flashbuf::cli {
namespace {

// From what the kernel has cached, so that another process's file on a dead server cannot hang it.
std::optional<FileIdentity> CachedIdentityOf(const std::filesystem::path& link) {
  struct statx status {};
  if (::statx(AT_FDCWD, link.c_str(), AT_STATX_DONT_SYNC, STATX_INO, &status) != 0) {
    return std::nullopt;
  }
  return FileIdentity{makedev(status.stx_dev_major, status.stx_dev_minor), status.stx_ino};
}

// Any user may read /proc/locks, whose lines are like "1: LEASE ACTIVE WRITE 123 fe:00:456 0 EOF".
// Its device is the file system's, which on btrfs and overlayfs may not be the file's.
void AddLockHolders(const std::filesystem::path& file, const FileIdentity& identity,
                    Holders& holders) {
  const auto name_on = [&](std::uint64_t device) {
    return fmt::format("{:02x}:{:02x}:{}", major(device), minor(device), identity.inode);
  };
  const std::optional<MountEntry> mount = MountHolding(file);
  const std::array names = {name_on(identity.device),
                            name_on(mount ? mount->device : identity.device)};
  const std::string locks = ReadKernelText("/proc/locks").value_or("");
  for (const std::string_view line : Split(locks, '\n')) {
    const std::vector<std::string_view> words = WordsOf(line);
    const auto name = std::ranges::find_first_of(words, names);
    if (name == words.end() || name == words.begin()) continue;
    holders.has_lock_or_lease = true;
    // The lock of an open file description has -1. A lease is flashbuf's own.
    const std::uint64_t pid = NumberIn(name[-1]).value_or(0);
    if (pid > 0 && words[1] == "POSIX") holders.descriptors.try_emplace(static_cast<pid_t>(pid), 0);
  }
}

}  // namespace

Holders HoldersOf(const std::filesystem::path& file) {
  Holders holders;
  const std::optional<FileIdentity> identity = IdentityOf(file);
  if (!identity) return holders;
  ForEachDescriptor([&](pid_t pid, const std::filesystem::path& link) {
    if (pid != ::getpid() && CachedIdentityOf(link) == identity) ++holders.descriptors[pid];
  });
  AddLockHolders(file, *identity, holders);
  return holders;
}

}  // namespace flashbuf::cli
