// Values as people type them. `what` names the value in messages; failures are kInvalidArgument.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf {

[[nodiscard]] std::string_view Trim(std::string_view text);
[[nodiscard]] std::vector<std::string_view> Split(std::string_view text, char separator);
// Trimmed and in lower case, with `-` for `_`: the form in which names are compared.
[[nodiscard]] std::string NormalName(std::string_view text);

[[nodiscard]] std::uint64_t ParseCount(std::string_view what, std::string_view text);
[[nodiscard]] double ParseNumber(std::string_view what, std::string_view text);
// `4096`, `64MiB`, `64 MB`, `1.5g`. Every unit is a power of 1,024.
[[nodiscard]] std::uint64_t ParseSize(std::string_view what, std::string_view text);
// `20%` or `0.2`, from 0 to 1.
[[nodiscard]] double ParseShare(std::string_view what, std::string_view text);
// `500ms`, `90s`, `10min`, `1.5h`, `2d`.
[[nodiscard]] std::chrono::milliseconds ParseDuration(std::string_view what, std::string_view text);
[[nodiscard]] bool ParseSwitch(std::string_view what, std::string_view text);
// The index of `text` in `choices`. The error lists them.
[[nodiscard]] std::size_t ParseChoice(std::string_view what, std::string_view text,
                                      const std::vector<std::string_view>& choices);

// In the largest unit that is exact, so that ParseSize gives `bytes` back.
[[nodiscard]] std::string FormatSize(std::uint64_t bytes);
[[nodiscard]] std::string FormatDuration(std::chrono::milliseconds time);

}  // namespace flashbuf
