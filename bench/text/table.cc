#include "bench/text/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/host_file.h"
#include "base/parse.h"

namespace flashbuf::bench {
namespace {

std::size_t CharacterCount(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](char byte) { return (byte & 0xc0) != 0x80; });
}

// One row for each line of the headings, which are aligned at the bottom.
Table WithHeadingLines(const Table& table) {
  const std::vector<Cell>& headings = table.front();
  Table lines;
  for (std::size_t column = 0; column < headings.size(); ++column) {
    const std::vector<std::string_view> parts = Split(headings[column].text, '\n');
    while (lines.size() < parts.size()) lines.emplace(lines.begin(), headings.size());
    for (std::size_t i = 0; i < parts.size(); ++i) {
      lines[lines.size() - parts.size() + i][column].text = parts[i];
    }
  }
  lines.insert(lines.end(), table.begin() + 1, table.end());
  return lines;
}

std::string CsvField(const Cell& cell) {
  std::string text = cell.text;
  const std::size_t first = text.find_first_not_of(' ');
  const bool formula = first != std::string::npos &&
                       std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
  if (formula && !cell.number) text.insert(0, "'");
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  return fmt::format("\"{}\"", fmt::join(Split(text, '"'), "\"\""));
}

}  // namespace

std::string FormatTable(const Table& table) {
  const Table lines = WithHeadingLines(table);
  std::vector<std::size_t> widths(table.front().size());
  std::vector<bool> numeric(widths.size());
  for (const std::vector<Cell>& line : lines) {
    for (std::size_t column = 0; column < line.size(); ++column) {
      widths[column] = std::max(widths[column], CharacterCount(line[column].text));
      if (line[column].number) numeric[column] = true;
    }
  }
  std::string text;
  for (const std::vector<Cell>& line : lines) {
    for (std::size_t column = 0; column < line.size(); ++column) {
      const std::string padding(widths[column] - CharacterCount(line[column].text), ' ');
      text += numeric[column] ? padding + line[column].text : line[column].text + padding;
      text += "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return Printable(text);
}

std::string FormatCsv(const Table& table) {
  std::string text;
  for (const std::vector<Cell>& row : table) {
    for (const Cell& cell : row) text += (&cell == row.data() ? "" : ",") + CsvField(cell);
    text += '\n';
  }
  return text;
}

std::string WithCommas(std::uint64_t count) { return fmt::format("{}", fmt::group_digits(count)); }

std::string RoughSize(std::uint64_t bytes) {
  constexpr std::array<std::string_view, 5> kUnits = {"B", "KiB", "MiB", "GiB", "TiB"};
  auto size = static_cast<double>(bytes);
  std::size_t unit = 0;
  for (; size >= 1024 && unit + 1 < kUnits.size(); ++unit) size /= 1024;
  return fmt::format("{:.4g} {}", size, kUnits[unit]);
}

std::string Printable(std::string_view text) {
  std::string shown(text);
  const auto is_control = [](unsigned char byte) {
    return (byte < ' ' && byte != '\n') || byte == 0x7f;
  };
  std::ranges::replace_if(shown, is_control, '?');
  return shown;
}

}  // namespace flashbuf::bench
