#pragma once

#include <string>
#include <vector>

namespace flashbuf::cli {

// Runs the `flashbuf` program on the words that follow its name. Returns the exit status: 0, 1 for
// a failed run, or 2 for a wrong call.
[[nodiscard]] int Main(const std::vector<std::string>& words);

}  // namespace flashbuf::cli
