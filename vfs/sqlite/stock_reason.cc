#include "vfs/sqlite/stock_reason.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>

#include "base/host_file.h"

namespace flashbuf::sqlite {
namespace {

// Device numbers would not do: a bind mount keeps them, and overlayfs varies them.
std::optional<std::uint64_t> MountOf(const HostFile& file) {
  struct statx status {};
  if (::statx(file.descriptor(), "", AT_EMPTY_PATH, STATX_MNT_ID, &status) == 0 &&
      status.stx_mnt_id != 0) {  // Not the mask: qemu-user passes that on, but not the id.
    return status.stx_mnt_id;
  }
  std::ifstream about(fmt::format("/proc/self/fdinfo/{}", file.descriptor()));  // Before Linux 5.8.
  std::uint64_t mount = 0;
  for (std::string word; about >> word;) {
    if (word == "mnt_id:" && about >> mount) return mount;
  }
  return std::nullopt;
}

}  // namespace

std::string_view Describe(StockReason reason) {
  switch (reason) {
    using enum StockReason;
    case kFewCommits:
      return "too few commits so far";
    case kOtherOpener:
      return "someone else opened the file";
    case kIdle:
      return "the database was idle";
    case kCheckpoint:
      return "the program asked for a checkpoint";
    case kJournalMode:
      return "the journal mode changed";
    case kExiting:
      return "the program is exiting";
    case kStockIo:
      return "io=stock";
    case kReadOnly:
      return "the file is read-only";
    case kNoLocks:
      return "the program takes no locks";
    case kSecureDelete:
      return "secure_delete is on";
    case kTransformed:
      return "another VFS transforms the pages";
    case kMoved:
      return "the file or its log was renamed or deleted";
    case kHardLinks:
      return "the file has several hard links";
    case kMountedAlone:
      return "the file is mounted apart from its folder";
    case kUnwritableFolder:
      return "the folder is not writable";
    case kFullDisk:
      return "the disk is nearly full";
    case kNotOwner:
      return "only the file's owner can get a lease";
    case kNoLeases:
      return "the file system gives no leases";
    case kFailure:
      break;
  }
  return "the log could not be started or kept";
}

bool HasMoved(const HostFile& file) { return IdentityOf(file.path()) != file.Identity(); }

std::optional<StockReason> ObstacleToLog(const HostFile& database) {
  if (HasMoved(database)) return StockReason::kMoved;
  // After a crash, whoever came by another name would not find the log.
  if (std::filesystem::hard_link_count(database.path()) > 1) return StockReason::kHardLinks;
  const std::filesystem::path folder = database.path().parent_path();
  // In a container the log would be thrown away with the folder.
  if (MountOf(database) != MountOf(HostFile(folder, O_PATH))) return StockReason::kMountedAlone;
  if (::faccessat(AT_FDCWD, folder.c_str(), W_OK | X_OK, AT_EACCESS) != 0) {
    return StockReason::kUnwritableFolder;
  }
  return std::nullopt;
}

}  // namespace flashbuf::sqlite
