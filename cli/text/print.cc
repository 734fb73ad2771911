#include "cli/text/print.h"

#include <cstdio>

#include "base/host_file.h"

namespace flashbuf::cli {

void Print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    FailWithErrno("write", "standard output");
  }
}

void Tell(std::string_view message) {
  std::fputs(("flashbuf: " + Printable(message) + '\n').c_str(), stderr);
}

}  // namespace flashbuf::cli
