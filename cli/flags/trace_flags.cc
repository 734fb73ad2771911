#include "cli/flags/trace_flags.h"

#include <fmt/format.h>

#include "bench/text/progress.h"
#include "bench/trace/formats.h"
#include "bench/trace/trace_options.h"

namespace flashbuf::cli {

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
  return bench::ChosenReadOptions(arguments.flags, page_size);
}

std::uint32_t ChosenPageSize(const Arguments& arguments) {
  return bench::ChosenPageSize(arguments.flags);
}

bench::Trace ReadTrace(const std::string& path, const bench::ReadOptions& options,
                       std::uint64_t warmup) {
  bench::Progress progress("Reading requests");
  return bench::LoadTrace(path, options, warmup,
                          [&](std::uint64_t count) { progress.Advance(count); });
}

}  // namespace flashbuf::cli
