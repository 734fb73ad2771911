// What must hold for every policy.
#include <flashbuf/pool.h>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <random>
#include <set>

#include "tests/bufmgr/policies/harness.h"
#include "tests/support/errors.h"

namespace flashbuf::testing {
namespace {

std::vector<std::string> OnlinePolicies() {
  std::vector<std::string> names;
  for (const PolicyInfo& info : ListPolicies()) {
    if (!info.offline) names.push_back(info.name);
  }
  return names;
}

// Every policy, and then the far ends of their options.
std::vector<std::string> OnlineSpecs() {
  std::vector<std::string> specs = OnlinePolicies();
  specs.insert(specs.end(), {"lru-k:k=1",
                             "lru-k:k=8",
                             "2q:kin=0:kout=0",
                             "2q:kin=1:kout=1",
                             "fbr:new=1:old=0",
                             "fbr:new=0:old=1:amax=2",
                             "lrfu:lambda=0",
                             "lrfu:lambda=1",
                             "lirs:hir=1",
                             "lirs-wsr:hir=0",
                             "s3-fifo:small=0",
                             "s3-fifo:small=1",
                             "cflru:window=0",
                             "cflru-e:window=1",
                             "afapra:write-miss=mixed:far=0",
                             "fars:l1=1:max-age=3",
                             "fars:l1=0:max-age=1",
                             "fapra:min-mixed=1",
                             "ad-lru:min-cold=1",
                             "clru:hot=0",
                             "clru:hot=1",
                             "cfdc:window=1:cluster=1",
                             "cfdc:window=0",
                             "sepl:period=1",
                             "watt:accesses=16:writes=0:sample=256"});
  return specs;
}

// Half of the references go to few pages. Page numbers include both ends of their range.
Reference SkewedReference(std::mt19937_64& random, std::uint64_t pages) {
  const std::uint64_t range = random() % 2 == 0 ? pages : pages / 4 + 1;
  const PageId page = random() % range - 2;
  return {page, random() % 3 == 0 ? 1 + random() % 15 : 0};
}

std::vector<Reference> SkewedTrace(std::uint64_t seed, std::uint64_t pages) {
  std::mt19937_64 random(seed);
  std::vector<Reference> trace(3000);
  for (Reference& reference : trace) reference = SkewedReference(random, pages);
  return trace;
}

class EveryPolicy : public ::testing::TestWithParam<std::string> {};

// TestHost throws if a victim is pinned or vacant, or if there is none although one is unpinned.
TEST_P(EveryPolicy, KeepsItsContractWhateverTheHostDoes) {
  for (const std::uint32_t frames : {1, 2, 3, 8, 40}) {
    SCOPED_TRACE(frames);
    std::mt19937_64 random(frames);
    const std::uint32_t slots = 3 * frames;
    const std::uint64_t pages = 6 * frames;
    TestHost host(GetParam(), {.frames = frames, .slots = slots, .subpages = 4});
    std::set<PageId> pinned;
    const auto unpin_all = [&] {
      for (const PageId page : std::exchange(pinned, {})) host.Unpin(page);
    };
    for (int step = 0; step < 6000; ++step) {
      const Reference reference = SkewedReference(random, pages);
      const std::uint64_t dice = random() % 200;
      if (dice < 150) {
        host.Access(reference);
      } else if (dice < 170) {
        host.Pin(*pinned.insert(reference.page).first);
      } else if (dice < 180) {
        host.Clean(reference.page);
      } else if (dice < 188) {
        host.Remove(reference.page);
      } else if (dice < 192) {
        host.set_erases(reference.page, static_cast<std::uint32_t>(random() % 100));
      } else if (dice < 196) {
        host.Evict();
      } else if (dice < 199) {
        unpin_all();
      } else {
        host.set_room(static_cast<std::uint32_t>(1 + random() % slots));
      }
    }
    unpin_all();
    for (std::size_t left = host.resident(); left > 0; --left) ASSERT_TRUE(host.Evict());
    EXPECT_FALSE(host.Evict());
  }
}

TEST_P(EveryPolicy, MissesNoLessThanTheOptimum) {
  for (const std::uint32_t frames : {2, 7, 50}) {
    const std::vector<Reference> trace = SkewedTrace(frames, 4 * frames);
    EXPECT_GE(Replay(GetParam(), frames, trace).misses, Replay("opt", frames, trace).misses);
  }
}

// Keeps the first byte of each page.
class FirstByteStore final : public PageStore {
 public:
  void Read(PageId page, ByteSpan out) override { out[0] = bytes[page]; }
  void Write(PageId page, ByteView from, SubpageMask /*subpages*/) override {
    bytes[page] = from[0];
  }

  std::map<PageId, std::byte> bytes;
};

TEST_P(EveryPolicy, TakesOverALivePoolAndHandsItBack) {
  constexpr PageId kPinned = 1000;
  FirstByteStore store;
  Pool pool({.frames = 8, .policy = "lru"}, store);
  std::map<PageId, std::byte> want;
  std::mt19937_64 random(1);
  {
    const WritablePage pinned = pool.PinForWrite(kPinned, 0, 1);
    want[kPinned] = pinned.mutable_bytes()[0] = std::byte{7};
    for (int step = 1; step < 1000; ++step) {
      if (step % 100 == 0) pool.SetPolicy(step % 200 == 0 ? "lru" : GetParam());
      const Reference reference = SkewedReference(random, 30);
      ASSERT_EQ(pool.Pin(reference.page).bytes()[0], want[reference.page]) << step;
      if (!reference.is_write()) continue;
      const WritablePage page = pool.PinForWrite(reference.page, 0, 1);
      want[reference.page] = page.mutable_bytes()[0] = static_cast<std::byte>(step);
    }
    EXPECT_EQ(pinned.bytes()[0], want[kPinned]);
  }
  pool.Flush();
  EXPECT_EQ(store.bytes, want);
}

std::string TestNameOf(const ::testing::TestParamInfo<std::string>& spec) {
  std::string name = spec.param;
  std::ranges::replace_if(
      name, [](char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Policies, EveryPolicy, ::testing::ValuesIn(OnlineSpecs()), TestNameOf);

TEST(Policies, WithOneFrameMissWheneverThePageChanges) {
  const std::vector<Reference> trace = SkewedTrace(1, 4);
  std::uint64_t changes = 1;
  for (std::size_t i = 1; i < trace.size(); ++i)
    changes += trace[i].page != trace[i - 1].page ? 1 : 0;
  for (const PolicyInfo& info : ListPolicies())
    EXPECT_EQ(Replay(info.name, 1, trace).misses, changes) << info.name;
}

TEST(Policies, MissAndWriteEachPageOnceIfAllFit) {
  const std::vector<Reference> trace = SkewedTrace(2, 100);
  std::set<PageId> used;
  std::set<PageId> written;
  for (const Reference& reference : trace) {
    used.insert(reference.page);
    if (reference.is_write()) written.insert(reference.page);
  }
  for (const PolicyInfo& info : ListPolicies()) {
    const PoolStats stats = Replay(info.name, static_cast<std::uint32_t>(used.size()), trace);
    EXPECT_EQ(stats.misses, used.size()) << info.name;
    EXPECT_EQ(stats.write_backs, written.size()) << info.name;
  }
}

std::int64_t BytesInMemory() {
  std::int64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

// The memory that a model takes on while `pages` distinct pages pass through it, some of them
// twice.
std::int64_t MemoryGrowth(const std::string& policy, std::uint32_t frames, PageId pages) {
  malloc_trim(0);
  const std::int64_t before = BytesInMemory();
  NullStore store;
  PoolModel model(policy, {.frames = frames}, store);
  for (PageId page = 0; page < pages; ++page) {
    model.Access({page, page % 2});
    if (page % 3 == 0) model.Access({page, 0});
  }
  return BytesInMemory() - before;
}

TEST(PolicyMemory, GhostsAreBounded) {
  for (const std::string& policy : OnlinePolicies())
    EXPECT_LT(MemoryGrowth(policy, 64, 200'000), 2 << 20) << policy;
}

TEST(PolicyMemory, MemoryFollowsThePagesHeldNotTheFrames) {
  // Where huge pages are always on, each array that is touched takes 2 MiB.
  for (const std::string& policy : OnlinePolicies())
    EXPECT_LT(MemoryGrowth(policy, 1'000'000'000, 1000), 32 << 20) << policy;
}

TEST(PolicyTable, ListsOptionsThatAreAccepted) {
  std::set<std::string> names;
  for (const PolicyInfo& info : ListPolicies()) {
    EXPECT_TRUE(names.insert(info.name).second) << info.name;
    for (const std::string& option : info.options) {
      const std::string spec = info.name + ":" + option.substr(0, option.find('|'));
      EXPECT_EQ(CheckPolicy(spec), spec);
    }
  }
  EXPECT_TRUE(names.contains(std::string(kDefaultPolicy)));
  EXPECT_EQ(CheckPolicy(" LRU_WSR "), "lru-wsr");
}

TEST(PolicyTable, NamesTheCauseOfARefusal) {
  const TestHost host("lru", {});
  const struct {
    const char* spec;
    PolicyConfig config;
    const char* words;
  } cases[] = {
      {"nonesuch", {}, "lirs-wsr"},
      {"", {}, "lirs-wsr"},
      {"cflru:windw=0.3", {}, "window=0.5"},
      {"cflru:window=2", {}, "cflru:window"},
      {"lru:window=0.3", {}, "takes none"},
      {"lru-k:k=0", {}, "between 1 and 8"},
      {"fbr:new=0.6", {}, "more than the pool"},
      {"opt", {}, "replay only"},
      {"lru", {.frames = 0}, "at least one frame"},
      {"lru", {.frames = 2, .slots = 1}, "a slot for each"},
      {"lru", {.subpages = 65}, "1 to 64"},
      {"hdc", {.write_cost = -1}, "cannot cost"},
  };
  for (const auto& refused : cases) {
    EXPECT_THAT([&] { return MakePolicy(refused.spec, refused.config, host); },
                FailsWith(ErrorKind::kInvalidArgument, refused.words))
        << refused.spec;
  }
}

class TranscriptStore final : public PageStore {
 public:
  void Read(PageId page, ByteSpan /*out*/) override { transcript += fmt::format("r{} ", page); }
  void Write(PageId page, ByteView /*bytes*/, SubpageMask subpages) override {
    transcript += fmt::format("w{}:{} ", page, subpages);
  }

  std::string transcript;
};

std::string TrafficOf(std::string_view policy, std::uint32_t frames, std::string_view script) {
  TranscriptStore store;
  PoolModel model(policy, {.frames = frames, .subpages = 8}, store);
  for (const Reference& reference : ReferencesOf(script)) model.Access(reference);
  model.Flush();
  model.Flush();
  return store.transcript;
}

TEST(PoolModel, WritesTheVictimBeforeItReadsAndFlushesInOrder) {
  EXPECT_EQ(TrafficOf("lru", 2, "w9 w8 w7"), "r9 r8 w9:255 r7 w7:255 w8:255 ");
}

TEST(PoolModel, WritesSixOfEightSubpagesIfThePolicySaysSo) {
  for (const char* policy : {"fapra", "epra", "hdc", "gdlru"})
    EXPECT_EQ(TrafficOf(policy, 1, "w1:7 w1:56 r2"), "r1 w1:63 r2 ") << policy;
}

TEST(PoolModel, WritesOverduePagesEarly) {
  EXPECT_EQ(TrafficOf("fars:max-age=1", 8, "w1 r2 r3 r1"), "r1 r2 r3 w1:255 r1 ");
}

TEST(PoolModel, RefusesToRunTheOptimumPastItsTrace) {
  EXPECT_THAT([] { return TrafficOf("opt", 2, "r1"); },
              FailsWith(ErrorKind::kInvalidArgument, "0 references"));
}

TEST(Epra, CallsTheRecentlyWrittenSubpagesHot) {
  TestHost host("epra", {.subpages = 4});
  for (const Reference& reference : ReferencesOf("w1:1 w1:2 w1:4 w1:1 r2")) host.Access(reference);
  // Subpages 1, 2 and 0 were last written at times 2, 3 and 4.
  EXPECT_EQ(host.policy().HotSubpagesOfVictim(), 1U);
}

}  // namespace
}  // namespace flashbuf::testing
