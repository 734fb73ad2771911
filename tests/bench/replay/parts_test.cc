#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <set>

#include "bench/replay/address_map.h"
#include "bench/replay/response_times.h"

namespace flashbuf::bench {
namespace {

TEST(ResponseTimes, PercentilesAreCloseAboveTheExactOnes) {
  std::mt19937_64 random(1);
  std::vector<double> times(10'000);
  ResponseTimes responses;
  for (double& time : times) {
    time = std::lognormal_distribution<>(5, 2)(random);
    responses.Serve(INFINITY, time);
  }
  std::ranges::sort(times);
  const ResponseSummary summary = responses.Summary();
  for (const auto& [given, rank] : {std::pair{summary.p50, 5000},
                                    {summary.p90, 9000},
                                    {summary.p99, 9900},
                                    {summary.p999, 9990}}) {
    EXPECT_GE(given, times[rank - 1]);
    EXPECT_LE(given, times[rank - 1] * 1.008);
  }
  EXPECT_EQ(summary.max, times.back());
}

TEST(AddressMap, FitsTheRoomAndKeepsOrderAndNeighbours) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 200; ++round) {
    std::set<PageId> touched;
    for (int run = 0; run < 20; ++run) {
      const PageId first = random() >> (2 + round % 60);
      for (PageId length = 1 + random() % 40; length != 0; --length) touched.insert(first + length);
    }
    const std::vector<PageId> pages(touched.begin(), touched.end());
    const std::uint64_t room = pages.size() * (1 + random() % 8);
    const AddressMap map(pages, room, 1);
    ASSERT_LE(map.span(), room);
    ASSERT_EQ(map.Place(pages.back()) + 1, map.span());
    ASSERT_EQ(map.keeps_addresses(), pages.back() < room);
    for (std::size_t i = 1; i < pages.size(); ++i) {
      ASSERT_LT(map.Place(pages[i - 1]), map.Place(pages[i]));
      ASSERT_LE(map.Place(pages[i]) - map.Place(pages[i - 1]), pages[i] - pages[i - 1]);
      ASSERT_EQ(map.Place(pages[i]) % map.extent(), pages[i] % map.extent());
    }
  }
}

}  // namespace
}  // namespace flashbuf::bench
