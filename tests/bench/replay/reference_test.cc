// The policies against the counts of three independent simulators, on eight public traces.
#include <flashbuf/pool_model.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <map>
#include <optional>

#include "base/parse.h"
#include "bench/trace/trace.h"
#include "tests/support/paths.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

// A row of reference.csv.
struct PeerResult {
  std::string trace;
  std::uint32_t frames = 0;
  std::string policy;
  std::string simulator;
  std::uint64_t references = 0;
  std::uint64_t misses = 0;
  std::optional<std::uint64_t> writes;
};

struct Counterpart {
  const char* peer_name;
  const char* policy;
  double tolerance;
  bool compare_writes = true;
};

constexpr Counterpart kCounterparts[] = {
    {"LRU", "lru", 0},
    {"LRU-WSR", "lru-wsr", 0},
    {"CFLRU-30", "cflru:window=0.3", 0},
    {"CFLRU-50", "cflru:window=0.5", 0},
    {"FIFO", "fifo", 0},
    {"SIEVE", "sieve", 0},
    {"Belady", "opt", 0, false},  // Its writes depend on how ties are broken.
    {"ARC", "arc", 0.01},
    {"WATT", "watt", 0.03},
    {"WATT-w4", "watt:write-weight=4", 0.03},
    {"LFU", "lfu", 0.03},
    {"LIRS", "lirs", 0.03},
    {"2Q", "2q", 0.03},
    {"S3-FIFO", "s3-fifo", 0.03},
    {"Clock", "clock", 0.03},
    {"CCF-LRU", "ccf-lru", 0.03},
};

// The peers' Clock and CCF-LRU each differ from ours in one rule, which docs/policies.md names.
// These are the cases in which that is worth more than the tolerance.
bool PeersRuleMatters(const PeerResult& peer) {
  if (peer.trace == "flashdbsim-200k.txt" && peer.frames == 1988) {
    return peer.policy == "Clock" || peer.policy == "CCF-LRU";
  }
  return peer.trace == "financial1-10k.disksim" && peer.frames == 1464 && peer.policy == "CCF-LRU";
}

constexpr std::size_t kPublicCases = 24;  // Eight traces, each at three pool sizes.

class DatalessStore final : public PageStore {
 public:
  void Read(PageId /*page*/, ByteSpan /*out*/) override {}
  void Write(PageId /*page*/, ByteView /*bytes*/, SubpageMask /*subpages*/) override {}
};

std::vector<Reference> LoadReferences(const std::filesystem::path& path) {
  const bench::ReadOptions options;
  const int page_bits = std::countr_zero(options.page_size);
  std::vector<Reference> references;
  bench::LoadTrace(path, options).requests.Scan([&](std::span<const bench::Request> requests) {
    for (const bench::Request& request : requests) {
      for (std::uint32_t i = 0; i < request.pages(page_bits); ++i) {
        references.push_back({request.page + i, request.write ? 1U : 0U});
      }
    }
  });
  return references;
}

class ReferenceCounts : public ::testing::Test {
 protected:
  void SetUp() override {
    const auto table = PublicTrace("reference.csv");
    if (!table) GTEST_SKIP() << kNoTraces;
    const std::string text = ReadFile(*table);
    for (const std::string_view line : Split(Trim(text), '\n')) {
      const std::vector<std::string_view> cells = Split(line, ',');
      ASSERT_EQ(cells.size(), 7U) << line;
      if (cells[0] == "trace") continue;
      PeerResult& row = rows_.emplace_back();
      row.trace = cells[0];
      row.frames = static_cast<std::uint32_t>(ParseCount("frames", cells[1]));
      row.policy = cells[2];
      row.simulator = cells[3];
      row.references = ParseCount("references", cells[4]);
      row.misses = ParseCount("misses", cells[5]);
      if (!Trim(cells[6]).empty()) row.writes = ParseCount("writes", cells[6]);
    }
  }

  // Calls `check` with each row of the peer's, and with what `policy` counts in the same case.
  template <typename Check>
  void Compare(std::string_view peer_name, const std::string& policy, Check check) {
    std::map<std::pair<std::string, std::uint32_t>, PoolStats> ours;
    for (const PeerResult& row : rows_) {
      if (row.policy != peer_name) continue;
      SCOPED_TRACE(policy + " against " + row.simulator + " on " + row.trace + " with " +
                   std::to_string(row.frames) + " frames");
      const auto [entry, is_new] = ours.try_emplace({row.trace, row.frames});
      if (is_new) entry->second = Run(policy, row);
      EXPECT_EQ(entry->second.references, row.references);
      check(row, entry->second);
    }
    EXPECT_EQ(ours.size(), kPublicCases) << peer_name;
  }

 private:
  PoolStats Run(const std::string& policy, const PeerResult& row) {
    std::vector<Reference>& trace = traces_[row.trace];
    if (trace.empty()) trace = LoadReferences(PublicTrace(row.trace).value_or(row.trace));
    DatalessStore store;
    PoolModel model(policy, {.frames = row.frames}, store, trace);
    for (const Reference& reference : trace) model.Access(reference);
    model.Flush();
    return model.stats();
  }

  std::vector<PeerResult> rows_;
  std::map<std::string, std::vector<Reference>> traces_;
};

TEST_F(ReferenceCounts, PublishedPoliciesMatchOtherSimulators) {
  for (const Counterpart& counterpart : kCounterparts) {
    const auto expect_close = [&](const char* what, std::uint64_t ours, std::uint64_t theirs) {
      const auto want = static_cast<double>(theirs);
      EXPECT_NEAR(static_cast<double>(ours), want, counterpart.tolerance * want) << what;
    };
    Compare(counterpart.peer_name, counterpart.policy,
            [&](const PeerResult& peer, const PoolStats& ours) {
              if (PeersRuleMatters(peer)) return;
              expect_close("misses", ours.misses, peer.misses);
              if (peer.writes && counterpart.compare_writes) {
                expect_close("writes", ours.write_backs, *peer.writes);
              }
            });
  }
}

TEST_F(ReferenceCounts, ThriftCostsLessThanLruOverallAndHardlyMoreAnywhere) {
  const auto cost = [](std::uint64_t misses, std::uint64_t writes) {
    return static_cast<double>(misses + 10 * writes);
  };
  double log_sum = 0;
  Compare("LRU", "thrift", [&](const PeerResult& lru, const PoolStats& thrift) {
    if (lru.simulator != "plain-lru" || !lru.writes) return;
    const double ratio = cost(thrift.misses, thrift.write_backs) / cost(lru.misses, *lru.writes);
    EXPECT_LE(ratio, 1.01);
    log_sum += std::log(ratio);
  });
  EXPECT_LE(std::exp(log_sum / kPublicCases), 0.945);
}

}  // namespace
}  // namespace flashbuf::testing
