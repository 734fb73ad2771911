#include "bench/trace/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>
#include "base/whole_number.h"

namespace flashbuf::bench {
namespace {

bool IsBlank(char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; }
bool IsDigit(char letter) { return letter >= '0' && letter <= '9'; }

bool HasHexPrefix(std::string_view text) { return EqualsInAnyCase(text.substr(0, 2), "0x"); }

std::optional<Timestamp> TimestampWithExponent(std::string text) {
  std::ranges::replace(text, ',', '.');
  double time = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, time);
  if (error != std::errc() || stop != end || !(time >= 0 && time < 0x1p63)) return std::nullopt;
  return Timestamp{static_cast<std::uint64_t>(time), time - std::floor(time)};
}

}  // namespace

void FieldCursor::SkipBlanks() {
  while (IsBlank(*at_) && (*at_ != separator_ || separator_ == kBlanks)) ++at_;
}

Field FieldCursor::NextInGeneral() {
  SkipBlanks();
  if (*at_ == '#') return {};
  const char* start = at_;
  const bool quoted = *at_ == '"';
  if (quoted) {
    // A doubled quote closes and reopens, so it needs no case of its own.
    while (*at_ == '"') {
      for (++at_; *at_ != '"' && *at_ != '\n';) ++at_;
      if (*at_ == '"') ++at_;
    }
  }
  const auto ends_field = [&] {
    if (IsBlank(*at_) && (separator_ == kBlanks || at_[1] == '#')) return true;
    return *at_ == separator_ || *at_ == '\n';
  };
  while (!ends_field()) ++at_;
  const char* end = at_;
  if (*at_ == separator_) ++at_;
  while (end > start && IsBlank(end[-1])) --end;
  if (quoted && end - start >= 2 && end[-1] == '"') {
    for (++start, --end; start < end && IsBlank(*start);) ++start;
    while (end > start && IsBlank(end[-1])) --end;
  }
  return {{start, end}};
}

bool FieldCursor::SkipEmptyFields() {
  FieldCursor rest = *this;
  for (rest.SkipBlanks(); *rest.at_ != '\n' && *rest.at_ != '#'; rest.SkipBlanks()) {
    if (!rest.NextInGeneral().text.empty()) return false;
  }
  at_ = rest.at_;
  return true;
}

std::vector<std::string_view> SplitFields(std::string_view lines, char separator) {
  constexpr std::size_t kMostFields = 256;
  std::vector<std::string_view> fields;
  for (FieldCursor cursor(lines, separator); fields.size() < kMostFields && !cursor.AtEnd();) {
    fields.push_back(cursor.Next().text);
  }
  return fields;
}

std::optional<std::uint64_t> ParseWhole(std::string_view text) {
  if (HasHexPrefix(text)) return ParseHexadecimal(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  // Three zeros could be a group of thousands.
  for (const std::string_view zeros : {".0", ".00", ",0", ",00"}) {
    if (text.ends_with(zeros)) return NumberIn(text.substr(0, text.size() - zeros.size()), 10);
  }
  return NumberIn(text, 10);
}

std::optional<std::uint64_t> ParseHexadecimal(std::string_view text) {
  return NumberIn(text.substr(HasHexPrefix(text) ? 2 : 0), 16);
}

std::optional<Timestamp> ParseTimestamp(std::string_view text) {
  constexpr std::size_t kMostDigits = 18;
  std::size_t at = 0;
  const auto digits = [&](std::uint64_t& scale) {
    std::uint64_t value = 0;
    const std::size_t end = std::min(text.size(), at + kMostDigits);
    for (; at < end && IsDigit(text[at]); ++at, scale *= 10) value = value * 10 + (text[at] - '0');
    return value;
  };
  std::uint64_t scale = 1;
  Timestamp time{digits(scale)};
  if (at != 0 && at < text.size() && (text[at] == '.' || text[at] == ',')) {
    ++at;
    scale = 1;
    const std::uint64_t decimals = digits(scale);
    time.fraction = static_cast<double>(decimals) / static_cast<double>(scale);
  }
  if (at != 0 && at == text.size()) return time;
  return TimestampWithExponent(std::string(text));
}

}  // namespace flashbuf::bench
