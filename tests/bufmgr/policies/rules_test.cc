// Short scripts, worked out by hand from each policy's rules.
#include <gtest/gtest.h>

#include <set>

#include "tests/bufmgr/policies/harness.h"

namespace flashbuf::testing {
namespace {

struct Evicts {
  const char* policy;
  const char* victims;
};

TEST(Policies, DifferFromTheirNearestRelatives) {
  constexpr std::uint32_t kSubpages = 4;
  const struct {
    std::uint32_t frames;
    const char* script;
    Evicts subject;
    Evicts relative;
  } cases[] = {
      // clang-format off
      {2, "r1 r2 r1 r3", {"fifo", "1"}, {"lru", "2"}},
      {3, "r1 r2 r3 r4 r2 r5", {"clock", "1 3"}, {"fifo", "1 2"}},
      {2, "r1 r1 r2 r3", {"lfu", "2"}, {"lru", "1"}},
      {2, "r1 r1 r1 r2 r2 r3", {"lru-k", "1"}, {"lfu", "2"}},
      {2, "r1 r1 r1 r2 r2 r3", {"lru-k:k=3", "2"}, {"lru-k", "1"}},
      {4, "r1 r2 r3 r4 r1 r5 r1 r6 r7 r8 r9", {"2q", "1 2 3 4 5 6"}, {"fifo", "1 2 3 4 5 1"}},
      {4, "r1 r1 r1 r2 r3 r4 r5", {"fbr", "1"}, {"lfu", "2"}},
      {4, "r1 r2 r1 r3 r4 r5 r6", {"fbr", "2 3"}, {"lru", "2 1"}},
      {2, "r1 r1 r1 r2 r2 r3", {"lrfu", "2"}, {"lru", "1"}},
      {2, "r1 r1 r1 r2 r2 r3", {"lrfu:lambda=0.5", "1"}, {"lfu", "2"}},
      {2, "r1 r1 r2 r3 r2", {"arc", "2 1"}, {"lru-k", "2 3"}},
      {3, "r1 r2 w3 r4", {"lirs", "3*"}, {"lirs-wsr", "1"}},
      {3, "r1 r2 r3 r4 r3 r5", {"clock-pro", "3 4 1"}, {"clock", "1 2"}},
      {4, "r1 r1 r1 r2 r2 r3 r4 r5", {"s3-fifo", "2"}, {"2q", "1"}},
      {3, "r1 r2 r3 r1 r4 r3 r5", {"sieve", "2 4"}, {"clock", "1 2"}},
      {4, "w1 r2 r3 r4 r5 r6 r7 r8 r9", {"cflru", "2 3 4 5 6"}, {"lru-wsr", "2 3 4 1* 5"}},
      {4, "w1 w1 w2 w3 w4 w5", {"cflru-c", "2*"}, {"cflru", "1*"}},
      {4, "e1:5 w1 w2 w3 w4 w5", {"cflru-e", "2*"}, {"cflru-c", "1*"}},
      {4, "w1 w2 w3 r4 w5", {"dl-cflru-e", "4"}, {"cflru-e", "1*"}},
      {4, "e1:5 w1 w2 w3 w4 w5", {"dl-cflru-e:window=0.5", "2*"}, {"dl-cflru-e", "1*"}},
      {4, "w1 w2 w3 r4 w5 w1", {"apra", "1* 4"}, {"cflru", "1* 2*"}},
      {2, "r1 r2 r3 r1 r4 r5", {"gasa", "1 2 3 4"}, {"ccf-lru", "1 2 3 1"}},
      {3, "w1 w1 r2 r2 w3 r4 r5", {"ad-lru", "3* 4"}, {"ccf-lru", "3* 2"}},
      {4, "w1 w1 r2 r2 r3 r3 r4 r4 r5", {"clru", "1*"}, {"ad-lru", "2"}},
      {6, "w100 w1 w2 w7 w8 w9 w10 w11", {"cfdc", "1* 2*"}, {"cflru", "100* 1*"}},
      {2, "w1:7 w2:1 r3", {"gdlru", "2*"}, {"cflru", "1*"}},
      {2, "w1 r2 r2 r2 r2 r2 r2 r2 r3", {"epra", "1*"}, {"gdlru", "2"}},
      {2, "w1:15 r2 r3", {"hdc", "2"}, {"lrfu", "1*"}},
      {2, "r1 r1 r1 r1 r2 r3", {"hdc", "2"}, {"epra", "1"}},
      {4, "r1 r100 r101 r102 r103 r104", {"sepl", "1 101"}, {"lru", "1 100"}},
      {4, "w1 r3 r3 r3 r3 r4 r5 r6", {"sepl:period=1", "1*"}, {"sepl", "3"}},
      {3, "r30 r10 r20 r40 r5 r6", {"spatial-clock", "10 20 30"}, {"clock", "30 10 20"}},
      {2, "w1:7 r2 r3", {"fapra", "2"}, {"lru", "1*"}},
      {2, "e1:3 r1 r2 r3", {"fapra", "2"}, {"gdlru", "1"}},
      {2, "w1:15 r2 r3", {"fapra:min-mixed=0.5", "1*"}, {"fapra", "2"}},
      {8, "w1 r2 r3 r4", {"fars:max-age=2", "1*"}, {"fars", ""}},
      {2, "w1 r2 r3", {"afapra", "1*"}, {"gasa", "2"}},
      {2, "r1 r1 w2 r3", {"fars", "2*"}, {"lru-wsr", "1"}},
      {2, "r1 r2 r3 r1", {"opt", "2"}, {"lru", "1 2"}},
      {2, "w1 r2 r3", {"opt", "2"}, {"lru", "1*"}},
      // clang-format on
  };
  std::set<std::string> covered = {"watt", "thrift"};  // They sample, so have tests of their own.
  for (const auto& [frames, script, subject, relative] : cases) {
    EXPECT_STRNE(subject.victims, relative.victims) << script;
    for (const auto& [policy, victims] : {subject, relative}) {
      EXPECT_EQ(VictimsOf(policy, frames, script, kSubpages), victims) << policy << ": " << script;
      covered.insert(policy);
    }
  }
  for (const PolicyInfo& info : ListPolicies()) {
    EXPECT_TRUE(covered.contains(info.name)) << info.name << " needs a case here";
  }
}

TEST(Policies, FollowTheRulesForPinsFlushesAndRemovals) {
  const struct {
    const char* name;
    std::uint32_t frames;
    const char* script;
    Evicts want;
  } cases[] = {
      // clang-format off
      {"a pinned page keeps its place", 3, "r1 r2 r3 p1 r4 u1 r5", {"lru", "2 1"}},
      {"a pinned page keeps its second chance", 3, "w1 r2 r3 p1 r4 u1 r5", {"lru-wsr", "2 3"}},
      {"a pinned window yields to the rest", 4, "r1 r2 w3 r4 p1 p2 r5", {"cflru", "3*"}},
      {"a pinned list yields to the other", 2, "w1 r2 p2 r3", {"ccf-lru", "1*"}},
      {"pins at the top of a heap", 3, "r3 r3 r2 r2 r1 r1 p3 r4", {"lru-k", "2"}},
      {"flushed pages keep their recency", 6, "w1 w2 r3 r4 r5 r6 f2 f1 r7 r8", {"cflru", "1 2"}},
      {"flushed pages keep their recency", 3, "w1 w2 r3 f2 f1 r4 r5 r6", {"gdlru", "1 2 3"}},
      {"flushed pages keep their recency", 3, "w1 w2 r3 f2 f1 r4 r5 r6", {"fapra", "1 2 3"}},
      {"flushed pages keep their recency", 3, "w1 w2 r3 f2 f1 r4 r5 r6", {"ad-lru", "1 2 3"}},
      {"flushed pages keep their recency", 3, "w1 w2 r3 f2 f1 r4 r5 r6", {"clru", "1 2 3"}},
      {"flushed pages keep their recency", 3, "w1 w2 r3 f2 f1 r4 r5 r6", {"dl-cflru-e", "1 2 3"}},
      {"a flushed page leaves its cluster", 4, "w1 w2 r3 r4 f2 r5", {"cfdc", "2"}},
      {"a flushed page is cheap again", 2, "w1 r2 f1 r3", {"hdc", "1"}},
      {"a rewritten page is reprieved", 2, "w1 w1 r2 r3", {"fars:l1=0", "2"}},
      {"a flush ends the reprieve", 2, "w1 w1 r2 f1 r3", {"fars:l1=0", "1"}},
      {"a removed page leaves no ghost", 2, "r1 r2 x1 r1 r3 r4", {"gasa", "2 1"}},
      // clang-format on
  };
  for (const auto& [name, frames, script, want] : cases) {
    EXPECT_EQ(VictimsOf(want.policy, frames, script), want.victims) << want.policy << ": " << name;
  }
}

// The best page of a sample is never its victim, so this holds for any seed.
TEST(Watt, KeepsAWrittenPageAsLongAsItsWriteWeightSays) {
  std::string script = "w0";
  for (int page = 1; page <= 200; ++page) script += " r" + std::to_string(page);
  EXPECT_EQ(VictimsOf("watt:write-weight=1000", 4, script).find('*'), std::string::npos);
  EXPECT_NE(VictimsOf("watt:write-weight=0", 4, script).find('*'), std::string::npos);
}

TEST(Policies, KeepTheirProportionsInAShrunkenPool) {
  // Of 4 frames the window would be 2, which hides page 3; of 100 it would cover everything.
  TestHost host("cflru", {.frames = 100, .slots = 100});
  host.set_room(4);
  for (const Reference& reference : ReferencesOf("w1 w2 r3 r4 r5")) host.Access(reference);
  EXPECT_EQ(host.victims(), "1*");
}

}  // namespace
}  // namespace flashbuf::testing
