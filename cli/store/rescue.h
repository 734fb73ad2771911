// Copies the rows of a damaged database into a sound one.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace flashbuf::cli {

struct Rescued {
  // Both count lost_and_found and the tables behind virtual ones, but not SQLite's own.
  std::uint64_t tables = 0;
  std::uint64_t rows = 0;
  std::vector<std::string> doubts;  // Plain sentences on what is missing or uncertain.
};

// `pages` is a database file whose pages may be of different ages, blank, torn or garbage. It is
// only read. `target` must not exist; it is not synced, and is removed again on failure. Rows that
// cannot go into a table of their own go into lost_and_found. Memory holds one page's rows, and 20
// bytes for each page. Throws kDamaged if there is no usable header.
[[nodiscard]] Rescued RescueRows(const std::filesystem::path& pages,
                                 const std::filesystem::path& target);

}  // namespace flashbuf::cli
