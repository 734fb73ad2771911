// Reads what vfs/sqlite/status_record.h describes. It opens no database, and writes nothing.
#pragma once

#include <flashbuf/result.h>

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "base/host_file.h"
#include "cli/run/card.h"

namespace flashbuf::cli {

// A database that a running program has open through flashbuf. Counts are since it was opened. The
// program supplies them, and the text, so neither can be trusted; but the text is valid UTF-8.
struct OpenDatabase {
  pid_t pid = 0;
  std::string program;
  std::string file;  // As the program names it, which may be in a container.
  FileIdentity identity;
  double seconds = 0;  // Never zero.
  bool is_buffering = false;
  std::string reason;
  std::uint64_t hand_overs = 0;
  std::uint64_t buffered_commits = 0;
  std::uint64_t stock_commits = 0;
  std::uint64_t engine_bytes = 0;
  std::optional<DiskStats> disk;
};

// Those that this user may see, by pid and then by file.
[[nodiscard]] std::vector<OpenDatabase> ListOpenDatabases();

// A result of `flashbuf status`, as in docs/formats/results.md.
[[nodiscard]] nlohmann::ordered_json StatusJson(const OpenDatabase& database, const Card& card);

}  // namespace flashbuf::cli
