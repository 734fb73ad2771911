#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "vfs/volume/store.h"

namespace flashbuf::sqlite {

// Why a database is left to SQLite's own I/O.
enum class StockReason : std::uint8_t {
  kFewCommits,
  kOtherOpener,
  kIdle,
  kCheckpoint,
  kJournalMode,
  kExiting,
  kStockIo,
  kReadOnly,
  kNoLocks,
  kSecureDelete,
  kTransformed,
  kMoved,
  kHardLinks,
  kMountedAlone,
  kUnwritableFolder,
  kFullDisk,
  kNotOwner,
  kNoLeases,
  kOutgrewMemory,  // These three are the mount's.
  kSeveralDatabases,
  kChangedAsAFile,
  kFailure,
};

// With less, the log would soon take the last of it.
inline constexpr std::uint64_t kLeastFreeSpace = 2 * kMiB;

// In words for the user.
[[nodiscard]] std::string_view Describe(StockReason reason);

// Whether the file's path now names another file, or none.
[[nodiscard]] bool HasMoved(const HostFile& file);

// Whether this process may make files there.
[[nodiscard]] bool MayHoldLog(const std::filesystem::path& folder);

// What about an ordinary file's place on the host would make a log beside it unsafe. `database` may
// be open with O_PATH.
[[nodiscard]] std::vector<StockReason> ObstaclesToLog(const HostFile& database);
// The first of those.
[[nodiscard]] std::optional<StockReason> ObstacleToLog(const HostFile& database);

}  // namespace flashbuf::sqlite
