#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>

#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

class SkipCheck final : public ::testing::EmptyTestEventListener {
  // Comes before the printer's, so that CTest is never told of the skip.
  void OnTestEnd(const ::testing::TestInfo& test) override {
    const ::testing::TestResult& result = *test.result();
    for (int i = 0; i < result.total_part_count(); ++i) {
      const ::testing::TestPartResult& part = result.GetTestPartResult(i);
      if (!part.skipped() || std::ranges::count(kSkipReasons, Reason(part)) != 0) continue;
      ADD_FAILURE() << "tests/support/skips.h does not allow this reason to skip";
      return;
    }
  }

  static std::string_view Reason(const ::testing::TestPartResult& part) {
    const std::string_view message = part.message();
    return message.substr(0, message.find('\n'));
  }
};

}  // namespace
}  // namespace flashbuf::testing

int main(int argc, char** argv) {
  ::unsetenv("FLASHBUF_CONFIG");  // The settings of whoever runs the tests are not theirs.
  ::testing::InitGoogleMock(&argc, argv);
  ::testing::UnitTest::GetInstance()->listeners().Append(new flashbuf::testing::SkipCheck);
  return RUN_ALL_TESTS();
}
