#include "cli/processes/processes.h"

#include <fmt/core.h>

#include <set>

#include "base/kernel_text.h"
#include "base/parse.h"
#include "base/whole_number.h"

namespace flashbuf::cli {

void ForEachDescriptor(const std::function<void(pid_t, const std::filesystem::path&)>& visit) {
  std::set<pid_t> pids;
  for (const std::string& name : NamesInFolder("/proc")) {
    if (const auto pid = NumberIn(name)) pids.insert(static_cast<pid_t>(*pid));
  }
  for (const pid_t pid : pids) {
    const std::filesystem::path folder = fmt::format("/proc/{}/fd", pid);
    for (const std::string& name : NamesInFolder(folder)) visit(pid, folder / name);
  }
}

std::string ProgramName(pid_t pid) {
  std::string name(Trim(ReadKernelText(fmt::format("/proc/{}/comm", pid)).value_or("?")));
  std::erase(name, '\n');
  return name;
}

}  // namespace flashbuf::cli
