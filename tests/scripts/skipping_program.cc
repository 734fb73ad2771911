// test_checks.py runs these, to see what becomes of a skip.
#include <gtest/gtest.h>

#include "tests/support/skips.h"

TEST(Skip, Listed) { GTEST_SKIP() << flashbuf::testing::kNoTraces; }
TEST(Skip, Unlisted) { GTEST_SKIP() << "it is flaky"; }
TEST(Skip, Unexplained) { GTEST_SKIP(); }
