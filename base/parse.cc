#include "base/parse.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>

#include "base/fail.h"

namespace flashbuf {
namespace {

constexpr std::string_view kUnitLetters = "kmgt";

struct TimeUnit {
  std::string_view spellings;  // The first is the one that is printed.
  std::int64_t milliseconds;
};
constexpr std::array<TimeUnit, 5> kTimeUnits = {{{"d day days", 86'400'000},
                                                 {"h hr hour hours", 3'600'000},
                                                 {"min m mins minute minutes", 60'000},
                                                 {"s sec secs second seconds", 1000},
                                                 {"ms", 1}}};

template <typename Number>
std::optional<Number> WholeTextAs(std::string_view text) {
  Number value{};
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

std::optional<int> UnitShift(std::string_view unit) {
  if (unit.empty() || unit == "b") return 0;
  const std::size_t letter = kUnitLetters.find(unit.front());
  const std::string_view rest = unit.substr(1);
  if (letter == std::string_view::npos || !(rest.empty() || rest == "b" || rest == "ib")) {
    return std::nullopt;
  }
  return 10 * static_cast<int>(letter + 1);
}

// The number that `name` starts with, and the rest.
std::pair<std::optional<double>, std::string_view> NumberAndUnit(std::string_view name) {
  const std::size_t digits = std::min(name.find_first_not_of("0123456789."), name.size());
  return {WholeTextAs<double>(name.substr(0, digits)), Trim(name.substr(digits))};
}

[[noreturn]] void RejectValue(std::string_view what, std::string_view text,
                              std::string_view expected) {
  Fail(ErrorKind::kInvalidArgument, "{}: '{}' is not {}", what, text, expected);
}

}  // namespace

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  const std::size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos;
       end = text.find(separator)) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string NormalName(std::string_view text) {
  std::string name(Trim(text));
  for (char& letter : name) {
    if (letter == '_') letter = '-';
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return name;
}

std::uint64_t ParseCount(std::string_view what, std::string_view text) {
  const auto count = WholeTextAs<std::uint64_t>(Trim(text));
  if (!count) RejectValue(what, text, "a whole number");
  return *count;
}

double ParseNumber(std::string_view what, std::string_view text) {
  const auto number = WholeTextAs<double>(Trim(text));
  if (!number || !std::isfinite(*number)) RejectValue(what, text, "a number");
  return *number;
}

std::uint64_t ParseSize(std::string_view what, std::string_view text) {
  const std::string name = NormalName(text);
  const auto [number, unit] = NumberAndUnit(name);
  const auto shift = UnitShift(unit);
  const double bytes = number && shift ? std::ldexp(*number, *shift) : -1;
  const bool fraction_of_a_byte = shift == 0 && bytes != std::floor(bytes);
  if (bytes < 0 || bytes > 0x1p53 || fraction_of_a_byte) {
    RejectValue(what, text, "a size such as 4096, 64MiB or 1.5g");
  }
  return static_cast<std::uint64_t>(bytes);
}

double ParseShare(std::string_view what, std::string_view text) {
  std::string_view digits = Trim(text);
  const bool percent = digits.ends_with('%');
  if (percent) digits = Trim(digits.substr(0, digits.size() - 1));
  const double share = WholeTextAs<double>(digits).value_or(-1) / (percent ? 100 : 1);
  if (!(share >= 0 && share <= 1)) RejectValue(what, text, "a share such as 20% or 0.2");
  return share;
}

std::chrono::milliseconds ParseDuration(std::string_view what, std::string_view text) {
  const std::string name = NormalName(text);
  const auto [number, typed] = NumberAndUnit(name);
  for (const TimeUnit& unit : kTimeUnits) {
    if (!number || std::ranges::count(Split(unit.spellings, ' '), typed) == 0) continue;
    const double milliseconds = *number * static_cast<double>(unit.milliseconds);
    if (milliseconds <= 0x1p53) return std::chrono::milliseconds(std::llround(milliseconds));
  }
  RejectValue(what, text, "a time such as 90s, 10min or 2h");
}

bool ParseSwitch(std::string_view what, std::string_view text) {
  return ParseChoice(what, text, {"on", "off", "true", "false", "yes", "no", "1", "0"}) % 2 == 0;
}

std::size_t ParseChoice(std::string_view what, std::string_view text,
                        const std::vector<std::string_view>& choices) {
  const std::string name = NormalName(text);
  for (std::size_t i = 0; i < choices.size(); ++i) {
    if (NormalName(choices[i]) == name) return i;
  }
  Fail(ErrorKind::kInvalidArgument, "unknown {} '{}'; choose from: {}", what, text,
       fmt::join(choices, ", "));
}

std::string FormatSize(std::uint64_t bytes) {
  constexpr std::array<std::string_view, 5> kUnits = {"", "KiB", "MiB", "GiB", "TiB"};
  std::size_t unit = 0;
  for (; bytes != 0 && bytes % 1024 == 0 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{}{}", bytes, kUnits[unit]);
}

std::string FormatDuration(std::chrono::milliseconds time) {
  const TimeUnit& unit = *std::ranges::find_if(
      kTimeUnits, [&](const TimeUnit& next) { return time.count() % next.milliseconds == 0; });
  return fmt::format("{}{}", time.count() / unit.milliseconds, Split(unit.spellings, ' ').front());
}

}  // namespace flashbuf
