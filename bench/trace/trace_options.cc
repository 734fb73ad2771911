#include "bench/trace/trace_options.h"

#include <algorithm>
#include <bit>
#include <cctype>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/trace/formats.h"

namespace flashbuf::bench {
namespace {

std::vector<std::string> OpCodeList(const OptionTexts& given, std::string_view flag) {
  std::vector<std::string> codes;
  const std::optional<std::string> list = TextOf(given, flag);
  if (!list) return codes;
  for (const std::string_view item : Split(*list, ',')) {
    std::string& code = codes.emplace_back(Trim(item));
    if (code.empty()) Fail(ErrorKind::kInvalidArgument, "--{} has an empty code", flag);
    for (char& letter : code) letter = static_cast<char>(std::tolower(letter & 0xff));
  }
  return codes;
}

}  // namespace

ReadOptions ChosenReadOptions(const OptionTexts& given, std::uint32_t page_size) {
  ReadOptions options{.page_size = page_size};
  FormatHints& hints = options.hints;
  hints = {TextOf(given, "format"),
           TextOf(given, "columns"),
           {OpCodeList(given, "read-op"), OpCodeList(given, "write-op")}};
  if (hints.format && NormalName(*hints.format) == "auto") hints.format.reset();
  if (hints.format) hints.format = FindTraceFormat(*hints.format).name;
  if (hints.format && hints.columns) {
    Fail(ErrorKind::kInvalidArgument, "give --format or --columns, not both");
  }
  for (const std::string& code : hints.op_codes.reads) {
    if (std::ranges::count(hints.op_codes.writes, code) == 0) continue;
    Fail(ErrorKind::kInvalidArgument, "op code {} cannot be both a read and a write", code);
  }
  if (const auto unit = TextOf(given, "time-unit")) {
    constexpr std::array kMicroseconds = {1e6, 1e3, 1.0, 0.1, 1e-3, 0.0};
    options.microseconds =
        kMicroseconds[ParseChoice("--time-unit", *unit, {"s", "ms", "us", "100ns", "ns", "none"})];
  }
  return options;
}

std::uint32_t ChosenPageSize(const OptionTexts& given) {
  const std::uint64_t size = ParseBetween(ParseSize, "--page-size",
                                          TextOf(given, "page-size").value_or("4KiB"), 512, kMiB);
  if (!std::has_single_bit(size)) {
    Fail(ErrorKind::kInvalidArgument, "--page-size: {} is not a power of two", size);
  }
  return static_cast<std::uint32_t>(size);
}

}  // namespace flashbuf::bench
