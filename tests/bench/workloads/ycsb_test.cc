#include "bench/workloads/ycsb.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace flashbuf::bench {
namespace {

constexpr int kYcsbDraws = 20'000;
constexpr std::uint64_t kYcsbTestRecords = 1000;

std::vector<YcsbOperation> DrawYcsb(char letter, std::uint64_t seed = 1) {
  YcsbStream stream(kYcsbMixes.at(letter - 'a'), kYcsbTestRecords, seed);
  std::vector<YcsbOperation> operations(kYcsbDraws);
  std::ranges::generate(operations, [&] { return stream.Next(); });
  return operations;
}

TEST(Ycsb, MixesAreThoseOfThePaper) {
  const std::map<char, std::map<std::string_view, double>> published = {
      {'a', {{"read", 0.5}, {"update", 0.5}}},
      {'b', {{"read", 0.95}, {"update", 0.05}}},
      {'c', {{"read", 1}}},
      {'d', {{"read", 0.95}, {"insert", 0.05}}},
      {'e', {{"scan", 0.95}, {"insert", 0.05}}},
      {'f', {{"read", 0.5}, {"read_modify_write", 0.5}}}};
  for (const auto& [letter, shares] : published) {
    std::map<std::string_view, double> drawn;
    for (const auto& operation : DrawYcsb(letter))
      drawn[NameOf(operation.kind)] += 1.0 / kYcsbDraws;
    EXPECT_EQ(drawn.size(), shares.size()) << letter;
    for (const auto& [kind, share] : shares) EXPECT_NEAR(drawn[kind], share, 0.01) << letter;
  }
}

TEST(Ycsb, PopularityFollowsZipfsLawOverEveryRecord) {
  std::map<std::string, double> by_key;
  for (const auto& operation : DrawYcsb('c')) by_key[operation.key] += 1.0 / kYcsbDraws;
  std::vector<double> shares;
  shares.reserve(by_key.size());
  for (const auto& [key, share] : by_key) shares.push_back(share);
  std::ranges::sort(shares, std::greater());
  double total_weight = 0;
  for (std::uint64_t rank = 1; rank <= kYcsbTestRecords; ++rank) {
    total_weight += std::pow(rank, -0.99);
  }
  for (const int rank : {1, 2, 3, 10}) {
    EXPECT_NEAR(shares[rank - 1], std::pow(rank, -0.99) / total_weight, 0.007) << rank;
  }
  EXPECT_GT(shares.size(), 950U);  // The rarest record is expected 2.8 times.
}

TEST(Ycsb, ClientsInsertNewKeysAndReadOnlyThoseThatExist) {
  std::set<std::string> keys;
  for (std::uint64_t record = 0; record < kYcsbTestRecords; ++record) keys.insert(YcsbKey(record));
  for (const std::uint64_t seed : {1, 2}) {
    std::string newest = YcsbKey(kYcsbTestRecords - 1);
    int reads_of_newest = 0;
    for (const auto& operation : DrawYcsb('d', seed)) {
      if (operation.kind == YcsbKind::kInsert) {
        ASSERT_TRUE(keys.insert(newest = operation.key).second);
        ASSERT_EQ(operation.key.size() + operation.value.size(), 1024U);
      } else {
        ASSERT_TRUE(keys.contains(operation.key));
        if (operation.key == newest) ++reads_of_newest;
      }
    }
    EXPECT_GT(reads_of_newest, kYcsbDraws / 10);
  }
}

}  // namespace
}  // namespace flashbuf::bench
