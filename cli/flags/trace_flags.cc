#include "cli/flags/trace_flags.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/text/progress.h"
#include "bench/trace/formats.h"

namespace flashbuf::cli {
namespace {

std::vector<std::string> OpCodeList(const Arguments& arguments, std::string_view flag) {
  std::vector<std::string> codes;
  const std::optional<std::string> list = arguments.Text(flag);
  if (!list) return codes;
  for (const std::string_view item : Split(*list, ',')) {
    std::string& code = codes.emplace_back(Trim(item));
    if (code.empty()) Fail(ErrorKind::kInvalidArgument, "--{} has an empty code", flag);
    for (char& letter : code) letter = static_cast<char>(std::tolower(letter & 0xff));
  }
  return codes;
}

}  // namespace

std::vector<Flag> TraceFlags() {
  const std::string group = "Reading a trace (all detected unless given)";
  return {{"format", "NAME", fmt::format("{}", fmt::join(bench::TraceFormatNames(), ", ")), group},
          {"columns", "ROLE,...",
           "page, sector or offset; pages, sectors or bytes; op; time; device; - to skip. In "
           "order, or as op=NAME_OR_NUMBER",
           group},
          {"write-op", "CODE,...", "The op codes that mean a write", group, true},
          {"read-op", "CODE,...", "The op codes that mean a read", group, true},
          {"time-unit", "UNIT", "s, ms, us, 100ns or ns; none ignores the times", group}};
}

bench::ReadOptions ChosenReadOptions(const Arguments& arguments, std::uint32_t page_size) {
  bench::ReadOptions options{.page_size = page_size};
  bench::FormatHints& hints = options.hints;
  hints = {arguments.Text("format"),
           arguments.Text("columns"),
           {OpCodeList(arguments, "read-op"), OpCodeList(arguments, "write-op")}};
  if (hints.format && NormalName(*hints.format) == "auto") hints.format.reset();
  if (hints.format) hints.format = bench::FindTraceFormat(*hints.format).name;
  if (hints.format && hints.columns) {
    Fail(ErrorKind::kInvalidArgument, "give --format or --columns, not both");
  }
  for (const std::string& code : hints.op_codes.reads) {
    if (std::ranges::count(hints.op_codes.writes, code) == 0) continue;
    Fail(ErrorKind::kInvalidArgument, "op code {} cannot be both a read and a write", code);
  }
  if (arguments.Has("time-unit")) {
    constexpr std::array kMicroseconds = {1e6, 1e3, 1.0, 0.1, 1e-3, 0.0};
    options.microseconds =
        kMicroseconds[arguments.Choice("time-unit", {"s", "ms", "us", "100ns", "ns", "none"})];
  }
  return options;
}

std::uint32_t ChosenPageSize(const Arguments& arguments) {
  const std::uint64_t size = arguments.Size("page-size", 4 * kKiB, 512, kMiB);
  if (!std::has_single_bit(size)) {
    Fail(ErrorKind::kInvalidArgument, "--page-size: {} is not a power of two", size);
  }
  return static_cast<std::uint32_t>(size);
}

bench::Trace ReadTrace(const std::string& path, const bench::ReadOptions& options,
                       std::uint64_t warmup) {
  bench::Progress progress("Reading requests");
  return bench::LoadTrace(path, options, warmup,
                          [&](std::uint64_t count) { progress.Advance(count); });
}

}  // namespace flashbuf::cli
