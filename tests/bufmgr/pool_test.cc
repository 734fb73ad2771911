#include <flashbuf/pool.h>
#include <flashbuf/pool_model.h>
#include <sys/mman.h>
#include <unistd.h>

#include <optional>
#include <random>

#include "tests/bufmgr/memory_store.h"
#include "tests/support/errors.h"

namespace flashbuf::testing {
namespace {

void Read(Pool& pool, std::initializer_list<PageId> pages) {
  for (const PageId page : pages) static_cast<void>(pool.Pin(page));
}

void Put(Pool& pool, PageId page, int value) {
  static_cast<void>(pool.Replace(page, PageOf(value), 0b1111));
}

void Break(PageId /*page*/) { throw Error(ErrorKind::kIo, "broken"); }

TEST(Pool, CountsReferencesAndWritesBackOnlyDirtyVictims) {
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  Put(pool, 1, 7);
  Read(pool, {2, 2, 3, 4});
  EXPECT_EQ(CopyOf(pool.Pin(1).bytes()), PageOf(7));
  EXPECT_EQ(store.TakeLog(), "r2 w1 r3 r4 r1");
  const PoolStats stats = pool.stats();
  EXPECT_EQ(stats.frames, 2);
  EXPECT_EQ(stats.references, 6);
  EXPECT_EQ(stats.misses, 5);
  EXPECT_EQ(stats.write_backs, 1);
  EXPECT_EQ(stats.subpages_written, 4);
}

TEST(Pool, AWriteDirtiesTheSubpagesThatItTouches) {
  const struct {
    std::uint32_t offset, size;
    const char* want;
  } cases[] = {{0, 1, "r5 w5:1"}, {15, 2, "r5 w5:3"}, {16, 16, "r5 w5:2"}, {0, 64, "r5 w5"}};
  for (const auto& [offset, size, want] : cases) {
    MemoryStore store;
    Pool pool(SmallPool(2, "fapra"), store);
    static_cast<void>(pool.PinForWrite(5, offset, size));
    pool.Flush();
    EXPECT_EQ(store.TakeLog(), want);
  }
}

TEST(Pool, RefusesWrongArguments) {
  MemoryStore store;
  const auto invalid = [](const char* words) {
    return FailsWith(ErrorKind::kInvalidArgument, words);
  };
  EXPECT_THAT([&] { Pool(SmallPool(0), store); }, invalid("frames"));
  EXPECT_THAT([&] { Pool(SmallPool(1, "nonesuch"), store); }, invalid("lru"));
  EXPECT_THAT([&] { Pool({.page_size = 0}, store); }, invalid("zero"));
  EXPECT_THAT([&] { Pool({.page_size = 65536, .subpage_size = 512}, store); }, invalid("64"));
  Pool pool(SmallPool(2), store);
  EXPECT_THAT([&] { return pool.PinForWrite(1, 60, 5); }, invalid("offset 60"));
  EXPECT_THAT([&] { return pool.PinForWrite(1, 1, 0xffffffff); }, invalid("offset 1"));
  EXPECT_THAT([&] { return pool.Replace(1, Bytes(3), 1); }, invalid("not 3"));
  EXPECT_THAT([&] { pool.Limit(3); }, invalid("not 3"));
  EXPECT_THAT([&] { pool.SetPolicy("nonesuch"); }, invalid("nonesuch"));
  EXPECT_EQ(pool.policy(), "lru");
  EXPECT_EQ(pool.stats().references, 0);
}

TEST(Pool, PinsHoldTheirPagesUntilThePoolIsBusy) {
  constexpr PageId kFrames = 20;  // More pins than a lane has cells.
  MemoryStore store;
  PoolConfig config = SmallPool(kFrames);
  config.patience = std::chrono::milliseconds(5);
  Pool pool(config, store);
  std::vector<PinnedPage> pins;
  for (PageId page = 0; page < kFrames; ++page) {
    pins.push_back(pool.Replace(page, PageOf(static_cast<int>(page)), 1));
  }
  EXPECT_THAT([&] { return pool.Pin(99); }, FailsWith(ErrorKind::kBusy, "pinned"));
  pins[15] = pool.Pin(0);
  Read(pool, {99, 98});
  EXPECT_EQ(store.TakeLog(), "w15 r99 r98");
  EXPECT_EQ(CopyOf(pins[14].bytes()), PageOf(14));
}

TEST(Pool, AFailedWriteBackLeavesThePageDirtyAndResident) {
  const std::function<void(Pool&)> causes[] = {[](Pool& pool) { Read(pool, {3}); },
                                               [](Pool& pool) { pool.Flush(); },
                                               [](Pool& pool) { pool.Limit(1); }};
  for (const auto& cause : causes) {
    MemoryStore store;
    Pool pool(SmallPool(2), store);
    Put(pool, 1, 7);
    Put(pool, 2, 8);
    store.before_write = Break;
    EXPECT_THAT([&] { cause(pool); }, FailsWith(ErrorKind::kIo, "broken"));
    EXPECT_EQ(CopyOf(pool.Pin(1).bytes()), PageOf(7));
    store.before_write = nullptr;
    pool.Flush();
    EXPECT_EQ(store.TakeLog(), "w1 w2");
  }
}

TEST(Pool, AFailedReadLeavesNothingBehind) {
  MemoryStore store;
  Pool pool(SmallPool(1), store);
  store.before_read = Break;
  EXPECT_THAT([&] { return pool.PinForWrite(1, 0, 1); }, FailsWith(ErrorKind::kIo));
  store.before_read = nullptr;
  Read(pool, {1});
  pool.Flush();
  EXPECT_EQ(store.TakeLog(), "r1");
  EXPECT_EQ(pool.stats().references, 1);
}

TEST(Pool, PeekIsUnseenByThePolicyAndTheCounts) {
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  Put(pool, 1, 7);
  Put(pool, 2, 8);
  Bytes copy(kTestPageSize);
  EXPECT_FALSE(pool.Peek(3, copy));
  EXPECT_TRUE(pool.Peek(1, copy));
  EXPECT_EQ(copy, PageOf(7));
  EXPECT_EQ(pool.stats().references, 2);
  Read(pool, {3});
  EXPECT_EQ(store.TakeLog(), "w1 r3");
}

TEST(Pool, CleanedAndDiscardedPagesAreNotWritten) {
  MemoryStore store;
  Pool pool(SmallPool(8), store);
  for (const PageId page : {6, 5, 4, 3, 2, 1}) Put(pool, page, 7);
  pool.MarkClean(2);
  pool.Discard(3);
  pool.DiscardFrom(5);
  pool.Flush();
  Read(pool, {1, 2, 3, 4, 5, 6});
  EXPECT_EQ(store.TakeLog(), "w1 w4 r3 r5 r6");
}

TEST(Pool, APinOutlastsTheDiscardOfItsPage) {
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  std::optional<PinnedPage> old = pool.Replace(1, PageOf(7), 1);
  pool.Discard(1);
  EXPECT_EQ(CopyOf(pool.Pin(1).bytes()), PageOf(0));
  Read(pool, {2});
  EXPECT_EQ(CopyOf(old->bytes()), PageOf(7));
  old.reset();
  Read(pool, {3, 2, 3});
  EXPECT_EQ(store.TakeLog(), "r1 r2 r3");
}

TEST(Pool, BytesChangedAfterAFlushUnderTheSamePinAreNotLost) {
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  {
    const WritablePage page = pool.PinForWrite(1, 0, kTestPageSize);
    pool.Flush();
    pool.MarkClean(1);
    std::ranges::fill(page.mutable_bytes(), std::byte{7});
  }
  pool.Flush();
  EXPECT_EQ(store.Stored(1), PageOf(7));
}

TEST(Pool, LimitEvictsAtOnceAndPinnedPagesLater) {
  MemoryStore store;
  Pool pool(SmallPool(3), store);
  for (const PageId page : {1, 2, 3}) Put(pool, page, 7);
  {
    const PinnedPage first = pool.Pin(1);
    const PinnedPage second = pool.Pin(2);
    pool.Limit(1);
    EXPECT_EQ(store.TakeLog(), "w3");
  }
  Read(pool, {4});
  EXPECT_EQ(store.TakeLog(), "w1 w2 r4");
  pool.Limit(3);
  Read(pool, {5, 6, 4});
  EXPECT_EQ(store.TakeLog(), "r5 r6");
}

TEST(Pool, FramesTakeMemoryOnlyWhileInUse) {
  constexpr std::uint32_t kFrames = 2048;
  const auto size = static_cast<std::uint32_t>(sysconf(_SC_PAGESIZE));
  MemoryStore store;
  Pool pool({.frames = kFrames, .page_size = size, .subpage_size = size, .policy = "lru"}, store);
  void* const first_frame = pool.PinForWrite(0, 0, 1).mutable_bytes().data();
  const auto frames_in_memory = [&] {
    std::vector<unsigned char> present(kFrames);
    EXPECT_EQ(mincore(first_frame, std::size_t{kFrames} * size, present.data()), 0);
    return std::ranges::count_if(present, [](unsigned char flags) { return (flags & 1) != 0; });
  };
  EXPECT_EQ(frames_in_memory(), 1);
  for (PageId page = 0; page < kFrames; ++page) Read(pool, {page});
  EXPECT_EQ(frames_in_memory(), kFrames);
  pool.Limit(100);
  EXPECT_LE(frames_in_memory(), 100 + 128 * kKiB / size);
}

TEST(Pool, ReleasingSmallFramesSparesTheirNeighbours) {
  constexpr std::uint32_t kSize = 1536;  // Some frames straddle two system pages.
  MemoryStore store;
  Pool pool({.frames = 600, .page_size = kSize, .policy = "lru"}, store);
  const Bytes ones(kSize, std::byte{1});
  for (PageId page = 0; page < 600; ++page) static_cast<void>(pool.Replace(page, ones, 0));
  for (PageId page = 0; page < 600; page += 10) Read(pool, {page});
  pool.Limit(60);
  for (PageId page = 0; page < 600; page += 10) EXPECT_EQ(CopyOf(pool.Pin(page).bytes()), ones);
}

TEST(Pool, ANewPolicyLearnsWhichPagesAreOldAndWhichDirty) {
  MemoryStore store;
  Pool pool(SmallPool(4), store);
  Put(pool, 1, 7);
  Read(pool, {2, 3, 4, 2});
  pool.SetPolicy("CFLRU:window=0.5");
  EXPECT_EQ(pool.policy(), "cflru:window=0.5");
  Read(pool, {5, 1, 2, 4, 3});
  EXPECT_EQ(store.TakeLog(), "r2 r3 r4 r5 r3");
}

// The second worked example of the policies' tests.
std::vector<Reference> MovingHotSet() {
  std::uint32_t state = 1;
  const auto draw = [&state] {
    state = (1103515245 * state + 12345) & 0x7fffffff;
    return state >> 16;
  };
  std::vector<Reference> trace;
  for (std::uint32_t i = 0; i < 20000; ++i) {
    const bool hot = draw() % 10 < 8;
    const std::uint32_t page = hot ? 16 * (i / 2500) + draw() % 48 : draw() % 1000;
    trace.push_back({page, draw() % 10 < 3 ? 1U : 0U});
  }
  return trace;
}

void Play(Pool& pool, const std::vector<Reference>& trace) {
  for (const Reference& reference : trace) {
    static_cast<void>(reference.is_write() ? pool.PinForWrite(reference.page, 0, 1)
                                           : pool.Pin(reference.page));
  }
  pool.Flush();
}

TEST(Pool, GivesTheWorkedExamplesCounts) {
  const struct {
    const char* policy;
    std::uint64_t misses, write_backs;
  } cases[] = {{"lru", 5910, 2780},     {"cflru", 4832, 1684},    {"lru-wsr", 5249, 2086},
               {"ccf-lru", 4157, 1253}, {"lirs-wsr", 4021, 1266}, {"afapra", 6396, 1983},
               {"fars", 4435, 1687}};
  for (const auto& [policy, misses, write_backs] : cases) {
    MemoryStore store;
    Pool pool(SmallPool(64, policy), store);
    Play(pool, MovingHotSet());
    EXPECT_EQ(pool.stats().references, 20000) << policy;
    EXPECT_EQ(pool.stats().misses, misses) << policy;
    EXPECT_EQ(pool.stats().write_backs, write_backs) << policy;
  }
}

TEST(Pool, ALoneThreadCausesTheModelsReadsAndWritesInOrder) {
  std::vector<std::string> policies = OnlinePolicies();
  policies.emplace_back("fars:max-age=40");
  const std::vector<Reference> trace = MovingHotSet();
  for (const std::string& policy : policies) {
    for (const std::uint32_t frames : {3, 900}) {  // With 900, batches fill between misses.
      MemoryStore real;
      Pool pool(SmallPool(frames, policy), real);
      Play(pool, trace);
      MemoryStore modelled;
      PoolModel model(policy, {.frames = frames, .slots = frames, .subpages = 4}, modelled);
      for (const Reference& reference : trace) model.Access(reference);
      model.Flush();
      EXPECT_TRUE(real.TakeLog() == modelled.TakeLog()) << policy << ", " << frames << " frames";
    }
  }
}

TEST(Pool, RandomCallsOnAFlakyStoreMatchAMapOfPages) {
  const std::vector<std::string> policies = OnlinePolicies();
  for (std::uint32_t seed = 0; seed < 2 * policies.size(); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto below = [&random](std::size_t n) {
      return static_cast<std::uint32_t>(random() % n);
    };
    const std::uint32_t frames = 1 + below(12);
    MemoryStore store;
    store.before_read = store.before_write = [&](PageId page) {
      if (below(20) == 0) Break(page);
    };
    Pool pool(SmallPool(frames, policies[seed / 2]), store);
    std::vector<Bytes> want(24, PageOf(0));
    const auto step = [&](PageId page, std::uint32_t dice) {
      Bytes copy(kTestPageSize);
      if (dice < 400) {
        EXPECT_EQ(CopyOf(pool.Pin(page).bytes()), want[page]);
      } else if (dice < 700) {
        const std::uint32_t at = below(kTestPageSize);
        const WritablePage pinned = pool.PinForWrite(page, at, 1);
        want[page][at] = pinned.mutable_bytes()[at] = static_cast<std::byte>(dice);
      } else if (dice < 800) {
        Put(pool, page, static_cast<int>(dice));
        want[page] = PageOf(static_cast<int>(dice));
      } else if (dice < 900) {
        EXPECT_EQ(pool.Peek(page, copy) ? copy : store.Stored(page), want[page]);
      } else if (dice < 940) {
        pool.Discard(page);
        want[page] = store.Stored(page);
      } else if (dice < 980) {
        pool.Limit(1 + below(frames));
      } else if (dice < 998) {
        pool.Flush();
        for (PageId each = 0; each < want.size(); ++each) EXPECT_EQ(store.Stored(each), want[each]);
      } else {
        pool.SetPolicy(policies[below(policies.size())]);
      }
    };
    for (int i = 0; i < 2000 && !HasFailure(); ++i) {
      try {
        step(below(want.size()), below(1000));
      } catch (const Error& error) {
        EXPECT_EQ(error.kind(), ErrorKind::kIo) << error.what();
      }
    }
  }
}

}  // namespace
}  // namespace flashbuf::testing
