#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace flashbuf::cli {

// Lists a log's records, or an image's files and the log among them, a line at a time. `path` is a
// log, an image, or a database with a log beside it. Nothing is changed, and a database is not
// opened. Throws kDamaged after the last sound record of a damaged log.
void Dump(const std::filesystem::path& path, const std::function<void(const std::string&)>& line);

}  // namespace flashbuf::cli
