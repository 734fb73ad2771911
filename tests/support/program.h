// The built `flashbuf` program, as a user calls it.
#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "base/parse.h"
#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {

// `words` are split at spaces. `paths` follow them as they are.
[[nodiscard]] inline Outcome Flashbuf(std::string_view words, const std::string& input = "",
                                      const std::vector<std::string>& paths = {}) {
  std::vector<std::string> arguments = {BuildPath("flashbuf")};
  for (const std::string_view word : Split(words, ' ')) {
    if (!word.empty()) arguments.emplace_back(word);
  }
  arguments.insert(arguments.end(), paths.begin(), paths.end());
  return RunProgram(arguments, input);
}

[[nodiscard]] inline nlohmann::json FlashbufJson(const std::string& words,
                                                 const std::string& input = "",
                                                 const std::vector<std::string>& paths = {}) {
  const Outcome outcome = Flashbuf(words + " --json", input, paths);
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  return nlohmann::json::parse(outcome.out);
}

// Runs a shell script in `folder`, with the program on its PATH.
[[nodiscard]] inline Outcome RunScript(const TempDir& folder, const std::string& script) {
  return RunProgram(
      {"sh", "-ec", "cd \"$1\"; PATH=\"$2:$PATH\"; " + script, "sh", folder.path(), BuildPath("")});
}

}  // namespace flashbuf::testing
