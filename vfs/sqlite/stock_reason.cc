#include "vfs/sqlite/stock_reason.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/mounts.h"

namespace flashbuf::sqlite {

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
    case kOutgrewMemory:
      return "its journal or WAL outgrew the mount's memory";
    case kSeveralDatabases:
      return "a transaction spanned several databases";
    case kChangedAsAFile:
      return "its files were changed other than by SQLite";
    case kFailure:
      break;
  }
  return "the log could not be started or kept";
}

bool HasMoved(const HostFile& file) { return IdentityOf(file.path()) != file.Identity(); }

bool MayHoldLog(const std::filesystem::path& folder) {
  return ::faccessat(AT_FDCWD, folder.c_str(), W_OK | X_OK, AT_EACCESS) == 0;
}

std::vector<StockReason> ObstaclesToLog(const HostFile& database) {
  if (HasMoved(database)) return {StockReason::kMoved};
  std::vector<StockReason> found;
  // After a crash, whoever came by another name would not find the log.
  if (std::filesystem::hard_link_count(database.path()) > 1)
    found.push_back(StockReason::kHardLinks);
  const std::filesystem::path folder = database.path().parent_path();
  // In a container the log would be thrown away with the folder.
  if (MountIdOf(database) != MountIdOf(HostFile(folder, O_PATH)))
    found.push_back(StockReason::kMountedAlone);
  if (!MayHoldLog(folder)) found.push_back(StockReason::kUnwritableFolder);
  return found;
}

std::optional<StockReason> ObstacleToLog(const HostFile& database) {
  const std::vector<StockReason> found = ObstaclesToLog(database);
  return found.empty() ? std::nullopt : std::optional(found.front());
}

}  // namespace flashbuf::sqlite
