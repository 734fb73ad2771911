// The results here come from separate prototypes of each policy.
#include <gtest/gtest.h>

#include "tests/bufmgr/policies/harness.h"

namespace flashbuf::testing {
namespace {

constexpr std::string_view kShortExample =
    "w1 r3 r3 w20 w12 w12 w5 r3 w2 r20 r5 r12 w5 w2 r1 r2 r3 r1 r12 r3";

// A hot set of 48 pages that drifts through 1,000.
std::vector<Reference> LongExample() {
  std::uint64_t x = 1;
  const auto draw = [&x] {
    x = (1103515245 * x + 12345) % (std::uint64_t{1} << 31);
    return x >> 16;
  };
  std::vector<Reference> trace;
  for (std::uint64_t i = 0; i < 20000; ++i) {
    const bool hot = draw() % 10 < 8;
    const PageId page = hot ? 16 * (i / 2500) + draw() % 48 : draw() % 1000;
    trace.push_back({page, draw() % 10 < 3 ? 1U : 0U});
  }
  return trace;
}

TEST(Policies, MatchTheWorkedExamples) {
  using Counts = std::pair<std::uint64_t, std::uint64_t>;  // Misses and write-backs.
  const struct {
    const char* policy;
    const char* victims;
    Counts short_run;
    Counts long_run;
  } cases[] = {
      {"lru", "1* 20* 12* 3 20 12 5*", {11, 5}, {5910, 2780}},
      {"cflru", "3 1* 20* 12* 3 20 12 5*", {12, 5}, {4832, 1684}},
      {"lru-wsr", "3 1* 20* 12* 3 20 12 3 1", {13, 5}, {5249, 2086}},
      {"ccf-lru", "1* 20* 5* 20 3 1 3 1", {12, 6}, {4157, 1253}},
      {"lirs-wsr", "1* 3 20* 1 3 1", {10, 5}, {4021, 1266}},
      {"afapra", "1* 20* 5* 2* 20 2* 1 2", {12, 7}, {6396, 1983}},
      {"afapra:write-miss=mixed", "3 1* 20* 5* 20 12* 2*", {11, 6}, {4239, 1309}},
      {"fars", "1* 20* 5* 2* 3 20 5*", {11, 7}, {4435, 1687}},
  };
  const auto counts = [](const PoolStats& stats) {
    return Counts(stats.misses, stats.write_backs);
  };
  for (const auto& [policy, victims, short_run, long_run] : cases) {
    SCOPED_TRACE(policy);
    EXPECT_EQ(VictimsOf(policy, 4, kShortExample), victims);
    EXPECT_EQ(counts(Replay(policy, 4, ReferencesOf(kShortExample))), short_run);
    EXPECT_EQ(counts(Replay(policy, 64, LongExample())), long_run);
  }
}

// These prototypes keep no index: they sort or scan all pages at each step.
TEST(Policies, MatchNaivePrototypesOnTheLongExample) {
  const struct {
    const char* policy;
    std::uint64_t misses;
    std::uint64_t write_backs;
  } cases[] = {
      {"clock", 6699, 3293},   {"lfu", 14189, 4304},       {"lru-k", 4014, 1290},
      {"2q", 4509, 1682},      {"fbr:amax=3", 4648, 1786}, {"lrfu", 6846, 2136},
      {"arc", 4009, 1325},     {"clock-pro", 4004, 1294},  {"s3-fifo", 4093, 1334},
      {"cflru-c", 9188, 3724}, {"apra", 5085, 1898},       {"gasa", 4010, 1266},
      {"fapra", 4596, 1384},   {"ad-lru", 4277, 1288},     {"clru", 4191, 1265},
      {"cfdc", 5562, 2020},    {"gdlru", 4596, 1384},      {"epra", 4708, 1526},
      {"hdc", 4302, 1330},     {"sepl", 4967, 1840},       {"spatial-clock", 6105, 2926},
  };
  for (const auto& [policy, misses, write_backs] : cases) {
    const PoolStats stats = Replay(policy, 64, LongExample());
    EXPECT_EQ(stats.misses, misses) << policy;
    EXPECT_EQ(stats.write_backs, write_backs) << policy;
  }
}

}  // namespace
}  // namespace flashbuf::testing
