// Text for a terminal or a spreadsheet.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf::bench {

struct Cell {
  std::string text;
  bool number = false;  // Aligned to the right, and never guarded as text in CSV.
};

using Table = std::vector<std::vector<Cell>>;  // The first row holds the headings.

// Aligned columns. A heading may have several lines.
[[nodiscard]] std::string FormatTable(const Table& table);
// RFC 4180. Text that a spreadsheet would take for a formula gets a leading apostrophe.
[[nodiscard]] std::string FormatCsv(const Table& table);

// 1234567 as "1,234,567".
[[nodiscard]] std::string WithCommas(std::uint64_t count);
// Rounded for reading, as in "57.25 MiB".
[[nodiscard]] std::string RoughSize(std::uint64_t bytes);
// With `?` for each control character but the line feed, so that names cannot steer a terminal.
[[nodiscard]] std::string Printable(std::string_view text);

}  // namespace flashbuf::bench
