#pragma once

#include <flashbuf/device_stats.h>
#include <flashbuf/pool_stats.h>
#include <flashbuf/settings.h>

#include <map>
#include <nlohmann/json_fwd.hpp>

namespace flashbuf {

// How a SQLite database's commits were made, and what state it is in now.
struct SharingStats {
  bool buffering = false;
  std::string reason;  // Why it is not buffering.
  std::uint64_t hand_overs = 0;
  std::uint64_t buffered_commits = 0;
  std::map<std::string, std::uint64_t> stock_commits;  // By the reason at the time.
};

// What the kernel sent to the block device under an ordinary file, for whatever cause.
struct DiskStats {
  std::uint64_t bytes_written = 0;
  std::uint64_t flushes = 0;
  std::string source;  // Where the count was read.
};

// What a store or a replay has done over some period.
struct Result {
  Settings settings;  // With the device that is in effect.
  PoolStats pool;
  DeviceStats device;
  std::vector<std::uint32_t> erases_by_block;  // Left out of the JSON when empty.
  std::uint64_t engine_bytes = 0;              // What the engine, or the trace, asked to write.
  std::optional<SharingStats> sharing;
  std::optional<DiskStats> disk;
};

// The result object of docs/formats/results.md, with an empty `workload` for the caller to fill.
[[nodiscard]] nlohmann::ordered_json ToJson(const Result& result);
// Its member `disk`.
[[nodiscard]] nlohmann::ordered_json ToJson(const DiskStats& disk);

}  // namespace flashbuf
