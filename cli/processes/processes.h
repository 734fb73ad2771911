// Other processes, as far as /proc shows them to this user. Any may end while it is looked at.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <string>

namespace flashbuf::cli {

// Calls `visit` with each link in /proc/PID/fd, in the order of the pids.
void ForEachDescriptor(const std::function<void(pid_t, const std::filesystem::path&)>& visit);

// As ps shows it. The process chooses it, so it may hold any bytes.
[[nodiscard]] std::string ProgramName(pid_t pid);

}  // namespace flashbuf::cli
