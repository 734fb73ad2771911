// A command's options as their user gave them, on a command line or from Python.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "base/fail.h"

namespace flashbuf::bench {

// By name without the dashes, as in "page-size".
using OptionTexts = std::map<std::string, std::string, std::less<>>;

[[nodiscard]] inline std::optional<std::string> TextOf(const OptionTexts& options,
                                                       std::string_view name) {
  const auto found = options.find(name);
  return found == options.end() ? std::nullopt : std::optional(found->second);
}

// `parse` is ParseCount or ParseSize.
[[nodiscard]] inline std::uint64_t ParseBetween(std::uint64_t (&parse)(std::string_view,
                                                                       std::string_view),
                                                std::string_view flag, std::string_view text,
                                                std::uint64_t min, std::uint64_t max) {
  const std::uint64_t value = parse(flag, text);
  if (value < min || value > max) {
    Fail(ErrorKind::kInvalidArgument, "{}: {} is not between {} and {}", flag, text, min, max);
  }
  return value;
}

}  // namespace flashbuf::bench
