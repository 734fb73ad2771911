// Finds out why a run reported no database.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>

namespace flashbuf::cli {

// The files that the preloaded library noted, by the suffixes of run_protocol.h.
using LoadNotes = std::map<std::string, std::set<std::filesystem::path>>;

[[nodiscard]] LoadNotes ReadLoadNotes(const std::filesystem::path& report_folder);

// Each cause that applies, and its remedy. `program` is as the user typed it.
[[nodiscard]] std::string ExplainNoIo(const std::string& program, LoadNotes notes);

}  // namespace flashbuf::cli
