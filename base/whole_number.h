#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

namespace flashbuf {

// Nothing unless `word` is digits alone. Inline, as reading a trace does little else.
[[nodiscard]] inline std::optional<std::uint64_t> NumberIn(std::string_view word, int base = 10) {
  std::uint64_t number = 0;
  const char* const end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, number, base);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

}  // namespace flashbuf
