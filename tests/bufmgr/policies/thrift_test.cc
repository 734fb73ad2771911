// Thrift samples and learns, so its tests are of whole workloads whose best cost is known.
#include <gtest/gtest.h>

#include <random>

#include "tests/bufmgr/policies/harness.h"

namespace flashbuf::testing {
namespace {

constexpr std::uint32_t kThriftFrames = 200;
constexpr std::uint64_t kThriftReferences = 30'000;
constexpr PageId kFarPage = 1'000'000;

// `next` is given each reference's number and a random one.
template <typename Next>
std::vector<Reference> Workload(Next next) {
  std::mt19937_64 random(1);
  std::vector<Reference> trace;
  trace.reserve(kThriftReferences);
  for (std::uint64_t i = 0; i < kThriftReferences; ++i) trace.push_back(next(i, random()));
  return trace;
}

PoolStats ReplayAtWriteCost(std::string_view policy, double write_cost,
                            std::span<const Reference> trace) {
  NullStore store;
  PoolModel model(policy, {.frames = kThriftFrames, .write_cost = write_cost}, store);
  for (const Reference& reference : trace) model.Access(reference);
  model.Flush();
  return model.stats();
}

double MissRatio(std::string_view policy, std::span<const Reference> trace) {
  return static_cast<double>(Replay(policy, kThriftFrames, trace).misses) / kThriftReferences;
}

TEST(Thrift, HoldsOnToAsMuchOfALoopAsFits) {
  const auto loop = Workload([](auto i, auto) { return Reference{i % 300}; });
  EXPECT_EQ(MissRatio("lru", loop), 1);
  EXPECT_LT(MissRatio("thrift", loop), 0.40);  // A third of the loop cannot fit.
}

TEST(Thrift, KeepsAHotSetThroughScans) {
  const auto scans = Workload([](auto i, auto random) {
    return Reference{i / 500 % 2 == 0 ? random % 150 : kFarPage + i};
  });
  EXPECT_GT(MissRatio("lru", scans), 0.63);
  EXPECT_LT(MissRatio("thrift", scans), 0.53);  // The scans' half must miss.
}

TEST(Thrift, FollowsAHotSetThatMoves) {
  const auto moving = Workload([](auto i, auto random) {
    return Reference{i % 10 == 0 ? kFarPage + i : i / 3000 * 150 + random % 150};
  });
  EXPECT_GT(MissRatio("lfu", moving), 0.5);
  EXPECT_LT(MissRatio("thrift", moving), 1.1 * MissRatio("lru", moving));
}

// A page written only once costs one write however long it stays. Its nearest relative, watt, keeps
// it for being written, at the expense of pages that will be read again.
TEST(Thrift, DoesNotKeepDirtyPagesThatAreNeverWrittenAgain) {
  const auto logging = Workload([](auto i, auto random) {
    return i % 2 == 0 ? Reference{random % 180} : Reference{kFarPage + i, 1};
  });
  EXPECT_GT(MissRatio("watt:write-weight=10", logging), 0.6);
  EXPECT_LT(MissRatio("thrift", logging), 0.53);  // The log's half must miss.
}

// Either set fills the pool. The one that is read gets three references in four.
TEST(Thrift, GivesFramesToWrittenPagesOnlyIfTheDeviceMakesWritesDear) {
  const auto rivals = Workload([](auto i, auto random) {
    const PageId page = random % kThriftFrames;
    return i % 4 == 0 ? Reference{kFarPage + page, 1} : Reference{page};
  });
  constexpr std::uint64_t kWrites = kThriftReferences / 4;
  EXPECT_LT(ReplayAtWriteCost("thrift", 10, rivals).write_backs, kWrites / 4);
  EXPECT_GT(ReplayAtWriteCost("thrift", 0.5, rivals).write_backs, kWrites / 2);
}

}  // namespace
}  // namespace flashbuf::testing
