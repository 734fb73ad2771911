// Runs a program with flashbuf preloaded, and gathers what its processes report.
#pragma once

#include <flashbuf/settings.h>

#include <chrono>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "cli/run/disk_use.h"
#include "cli/run/no_io.h"

namespace flashbuf::cli {

struct Launched {
  // As a shell gives it: 128 plus the signal that ended the program, or 126 or 127 if it could not
  // be started.
  int status = 0;
  std::string start_failure;  // Why not, if so.
  std::chrono::duration<double> elapsed{};
  // One for each store, as integrations/preload/run_protocol.h describes.
  std::vector<nlohmann::ordered_json> reports;
  DiskUse disk;
  LoadNotes notes;
};

// The program keeps our standard streams, and is passed the signals that are sent to us.
[[nodiscard]] Launched Launch(const std::vector<std::string>& program, const KeyValues& settings);

}  // namespace flashbuf::cli
