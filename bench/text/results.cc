#include "bench/text/results.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "bench/text/table.h"

namespace flashbuf::bench {
namespace {

std::string RoughTime(double microseconds) {
  if (microseconds < 1e3) return fmt::format("{:.0f} us", microseconds);
  if (microseconds < 1e6) return fmt::format("{:.2f} ms", microseconds / 1e3);
  return fmt::format("{:.2f} s", microseconds / 1e6);
}

std::string NumberText(double number, const Column& column) {
  using enum Column::Style;
  const auto magnitude = [&] { return static_cast<std::uint64_t>(std::round(std::abs(number))); };
  switch (column.style) {
    case kCount:
      return (number < 0 ? "-" : "") + WithCommas(magnitude());
    case kDecimal:
      return fmt::format("{:.{}f}", number, column.decimals);
    case kPercent:
      return fmt::format("{:.{}f}%", 100 * number, column.decimals);
    case kTimes:
      return fmt::format("{:.{}f}x", number, column.decimals);
    case kSize:
      return RoughSize(magnitude());
    case kTime:
      return RoughTime(number);
    case kText:
      break;
  }
  return fmt::to_string(number);
}

std::string OneLine(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

// As the library indents, except that an array of numbers, which may be long, keeps to one line.
void AppendIndented(const Json& json, std::size_t indent, std::string& text) {
  if (!json.is_structured() || json.empty() || (json.is_array() && json.front().is_number())) {
    text += OneLine(json);
    return;
  }
  char before = json.is_array() ? '[' : '{';
  for (const auto& item : json.items()) {
    text += fmt::format("{}\n{:{}}", std::exchange(before, ','), "", indent + 2);
    if (json.is_object()) text += OneLine(item.key()) + ": ";
    AppendIndented(item.value(), indent + 2, text);
  }
  text += fmt::format("\n{:{}}{}", "", indent, json.is_array() ? ']' : '}');
}

Cell PlainCell(const Json& value) {
  if (value.is_null()) return {};
  if (value.is_string()) return {value.get<std::string>()};
  return {OneLine(value), value.is_number()};
}

std::optional<Cell> TableCell(const Json& result, const Column& column) {
  const Json::json_pointer pointer(column.pointer);
  if (!result.contains(pointer) || result[pointer].is_null()) return std::nullopt;
  const Json& value = result[pointer];
  if (!value.is_number()) return PlainCell(value);
  const double number = value.get<double>();
  if (!std::isfinite(number)) return std::nullopt;
  return Cell{NumberText(number, column), true};
}

// Adds the values under `json` to the last row, and to the headings those that are new.
void AddCsvCells(const Json& json, const std::string& name, Table& table) {
  if (json.is_array()) return;
  if (json.is_object()) {
    for (const auto& item : json.items()) {
      AddCsvCells(item.value(), name.empty() ? item.key() : name + "." + item.key(), table);
    }
    return;
  }
  std::vector<Cell>& headings = table.front();
  const std::size_t column = std::ranges::find(headings, name, &Cell::text) - headings.begin();
  if (column == headings.size()) headings.push_back({name});
  table.back().resize(headings.size());
  table.back()[column] = PlainCell(json);
}

}  // namespace

std::string ResultsTable(const Layout& layout, const Json& results) {
  Table table(1 + results.size());
  for (const Column& column : layout.columns) {
    const auto has_value = [&](const Json& result) { return TableCell(result, column); };
    if (std::none_of(results.begin(), results.end(), has_value)) continue;
    table.front().push_back({column.heading});
    for (std::size_t row = 0; row < results.size(); ++row) {
      table[row + 1].push_back(TableCell(results[row], column).value_or(Cell{"-"}));
    }
  }
  std::string notes;
  for (const std::string& note : layout.notes) notes += Printable(note) + '\n';
  return notes + (notes.empty() ? "" : "\n") + FormatTable(table);
}

std::string ResultsCsv(const Json& results) {
  Table table(1);
  for (const Json& result : results) {
    table.emplace_back();
    AddCsvCells(result, "", table);
  }
  for (std::vector<Cell>& row : table) row.resize(table.front().size());
  return FormatCsv(table);
}

std::string JsonText(const Json& json) {
  std::string text;
  AppendIndented(json, 0, text);
  return text + '\n';
}

}  // namespace flashbuf::bench
