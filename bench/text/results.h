// Result objects as a table, as CSV and as JSON.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace flashbuf::bench {

using Json = nlohmann::ordered_json;

inline constexpr int kResultsVersion = 1;

struct Column {
  enum class Style : std::uint8_t {
    kText,
    kCount,    // 1,234,567
    kDecimal,  // 3.14
    kPercent,  // 0.314 as 31.4%
    kTimes,    // 3.1x
    kSize,     // Bytes, as in 3.1 MiB
    kTime,     // Microseconds, as in 3.14 ms
  };

  std::string heading;  // May have several lines.
  std::string pointer;  // Where a result holds the value, as in "/pool/hit_ratio".
  Style style = Style::kText;
  int decimals = 2;  // For kDecimal, kPercent and kTimes.
};

// How results look as a table. A value that a result lacks shows as "-", and a column that all of
// them lack is left out.
struct Layout {
  std::vector<std::string> notes;  // Lines above the table: what was run, and on what.
  std::vector<Column> columns;
};

[[nodiscard]] std::string ResultsTable(const Layout& layout, const Json& results);
// A column for every value outside arrays, named as in `pool.misses`.
[[nodiscard]] std::string ResultsCsv(const Json& results);
// Invalid UTF-8, as a file name may hold, becomes U+FFFD.
[[nodiscard]] std::string JsonText(const Json& json);

}  // namespace flashbuf::bench
