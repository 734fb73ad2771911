// The mount answers the kernel with errno. These keep it in an Error, for TakeLastErrno.
#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <memory>
#include <string>

#include "base/host_file.h"

namespace flashbuf::mount {

using SharedFile = std::shared_ptr<const HostFile>;
using Status = struct stat;

[[noreturn]] inline void Refuse(int error_number, std::string_view name) {
  errno = error_number;
  FailWithErrno("use", name);
}

// Passes on the result of a system call on `name`, unless it failed.
template <typename Result>
Result Checked(Result result, std::string_view name) {
  if (result < 0) FailWithErrno("use", name);
  return result;
}

// A path to an open file that no rename can change, and that no mount on top of it can hide.
[[nodiscard]] inline std::filesystem::path PathTo(const HostFile& file) {
  return "/proc/self/fd/" + std::to_string(file.descriptor());
}

}  // namespace flashbuf::mount
