// The flags that say how to read a trace, for every command that reads one.
#pragma once

#include "bench/trace/trace.h"
#include "cli/flags/command.h"

namespace flashbuf::cli {

[[nodiscard]] std::vector<Flag> TraceFlags();
[[nodiscard]] bench::ReadOptions ChosenReadOptions(const Arguments& arguments,
                                                   std::uint32_t page_size);
// The value of --page-size.
[[nodiscard]] std::uint32_t ChosenPageSize(const Arguments& arguments);

// Shows its progress.
[[nodiscard]] bench::Trace ReadTrace(const std::string& path, const bench::ReadOptions& options,
                                     std::uint64_t warmup);

}  // namespace flashbuf::cli
