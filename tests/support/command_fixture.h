#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <set>

#include "bench/sql/database.h"
#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {

using nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Words = std::vector<std::string>;

// Runs programs in a directory of their own, with another for temporary files.
class CommandFixture : public ::testing::Test {
 protected:
  ~CommandFixture() override { EXPECT_THAT(Names(temporary_), IsEmpty()); }

  [[nodiscard]] Outcome Run(Words words, const std::string& input = "") const {
    words.insert(words.begin(),
                 {"env", "-C", here_.path(), "TMPDIR=" + temporary_.path().string()});
    return RunProgram(words, input);
  }
  [[nodiscard]] Outcome Flashbuf(Words words, const std::string& input = "") const {
    words.insert(words.begin(), BuildPath("flashbuf"));
    return Run(words, input);
  }
  // Standard output of a call that must succeed.
  std::string Succeed(const Words& words) {
    const Outcome outcome = Flashbuf(words);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return outcome.out;
  }
  [[nodiscard]] json Results(Words words) {
    words.emplace_back("--json");
    return json::parse(Succeed(words))["results"];
  }
  // Standard error of a call that must fail.
  [[nodiscard]] std::string Refusal(int status, const Words& words) const {
    const Outcome outcome = Flashbuf(words);
    EXPECT_EQ(outcome.status, status) << outcome.err;
    return outcome.err;
  }
  // As stock SQLite sees it.
  [[nodiscard]] std::string Ask(const std::string& file, const std::string& query) const {
    return sql::Database(here_ / file, SQLITE_OPEN_READWRITE).Text(query);
  }
  [[nodiscard]] static std::set<std::string> Names(const TempDir& directory) {
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(directory.path())) {
      names.insert(entry.path().filename());
    }
    return names;
  }

  TempDir here_;
  TempDir temporary_;
};

}  // namespace flashbuf::testing
