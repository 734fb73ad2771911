// The options that say how to read a trace. A wrong one throws kInvalidArgument.
#pragma once

#include <array>

#include "bench/text/options.h"
#include "bench/trace/trace_reader.h"

namespace flashbuf::bench {

inline constexpr std::array<std::string_view, 5> kReadOptionNames = {
    "format", "columns", "write-op", "read-op", "time-unit"};

[[nodiscard]] ReadOptions ChosenReadOptions(const OptionTexts& given, std::uint32_t page_size);
// The value of --page-size.
[[nodiscard]] std::uint32_t ChosenPageSize(const OptionTexts& given);

}  // namespace flashbuf::bench
