// Looking at a store, and mending it. Each call throws kBusy if a program has it locked.
#pragma once

#include <flashbuf/settings.h>

#include <filesystem>
#include <nlohmann/json_fwd.hpp>

namespace flashbuf::cli {

// A result object with an image's lifetime counters, and `store`: what the file is and holds. An
// ordinary database keeps no counters, and has only `store`.
[[nodiscard]] nlohmann::ordered_json DescribeStore(const std::filesystem::path& path);

// Verifies every page of an image, any log, and the database in the eyes of SQLite. Throws kDamaged
// at the first fault, and otherwise says what was checked.
[[nodiscard]] std::string CheckStore(const std::filesystem::path& path, const Settings& settings);

// Applies the log that a crash left. Returns whether there was one.
[[nodiscard]] bool RecoverStore(const std::filesystem::path& path, const Settings& settings);

}  // namespace flashbuf::cli
