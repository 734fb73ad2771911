#include <flashbuf/error.h>
#include <flashbuf/pool.h>
#include <malloc.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <future>
#include <latch>
#include <optional>
#include <random>
#include <shared_mutex>
#include <thread>

#include "base/kernel_text.h"
#include "tests/bufmgr/memory_store.h"

namespace flashbuf::testing {
namespace {

// Holds the first store call that passes through it until it is opened.
class Gate {
 public:
  std::function<void(PageId)> Hook() {
    return [this](PageId /*page*/) {
      if (used_.exchange(true)) return;
      reached_.count_down();
      opened_.wait();
    };
  }
  void AwaitCaller() { reached_.wait(); }
  void Open() { opened_.count_down(); }

 private:
  std::atomic<bool> used_{false};
  std::latch reached_{1};
  std::latch opened_{1};
};

// A call on a thread of its own.
template <typename T>
struct Started : std::future<T> {
  pid_t thread = 0;
};

template <typename Work>
auto Start(Work work) {
  std::promise<pid_t> named;
  std::future<pid_t> thread = named.get_future();
  auto result = std::async(std::launch::async, [work, promise = std::move(named)]() mutable {
    promise.set_value(::gettid());
    return work();
  });
  return Started<decltype(work())>{std::move(result), thread.get()};
}

bool IsAsleep(pid_t thread) {
  const std::string status =
      ReadKernelText("/proc/self/task/" + std::to_string(thread) + "/status").value_or("");
  return status.find("State:\tS") != std::string::npos;
}

// Returns once the call has blocked or ended, and says which.
template <typename T>
bool IsWaiting(const Started<T>& call) {
  for (;;) {
    const bool is_asleep = IsAsleep(call.thread);
    if (call.wait_for(std::chrono::milliseconds(1)) == std::future_status::ready) return false;
    if (is_asleep) return true;
  }
}

// However long the machine leaves a thread with its pin, the others do not give up.
PoolConfig PatientPool(std::uint32_t frames) {
  PoolConfig config = SmallPool(frames);
  config.patience = std::chrono::hours(1);
  return config;
}

TEST(PoolThreads, TwoMissesOnAPageShareOneReadAndHoldUpNoOtherPage) {
  MemoryStore store;
  Gate gate;
  store.before_read = gate.Hook();
  Pool pool(PatientPool(4), store);
  auto first = Start([&] { return pool.Pin(1); });
  gate.AwaitCaller();
  auto second = Start([&] { return pool.Pin(1); });
  EXPECT_TRUE(IsWaiting(second));
  static_cast<void>(pool.Pin(2));
  gate.Open();
  EXPECT_EQ(first.get().bytes().data(), second.get().bytes().data());
  EXPECT_EQ(store.TakeLog(), "r2 r1");
  EXPECT_EQ(pool.stats().references, 3);
}

TEST(PoolThreads, EveryoneWhoNeedsALeavingPageWaitsForItsWriteBack) {
  MemoryStore store;
  Gate gate;
  store.before_write = gate.Hook();
  Pool pool(PatientPool(1), store);
  static_cast<void>(pool.Replace(1, PageOf(7), 1));
  auto evicting = Start([&] { static_cast<void>(pool.Pin(2)); });
  gate.AwaitCaller();
  Bytes copy(kTestPageSize);
  auto peeking = Start([&] { return pool.Peek(1, copy) ? copy : store.Stored(1); });
  auto reading = Start([&] { return CopyOf(pool.Pin(1).bytes()); });
  auto flushing = Start([&] { pool.Flush(); });
  auto discarding = Start([&] { pool.DiscardFrom(1); });
  EXPECT_TRUE(IsWaiting(peeking) && IsWaiting(reading));
  EXPECT_TRUE(IsWaiting(flushing) && IsWaiting(discarding));
  gate.Open();
  EXPECT_EQ(peeking.get(), PageOf(7));
  EXPECT_EQ(reading.get(), PageOf(7));
}

TEST(PoolThreads, AFlushLetsReadersInAndKeepsWritersOut) {
  MemoryStore store;
  Gate gate;
  store.before_write = gate.Hook();
  Pool pool(PatientPool(2), store);
  static_cast<void>(pool.Replace(1, PageOf(7), 1));
  auto flushing = Start([&] { pool.Flush(); });
  gate.AwaitCaller();
  EXPECT_EQ(CopyOf(pool.Pin(1).bytes()), PageOf(7));
  auto writing = Start([&] { static_cast<void>(pool.Replace(1, PageOf(8), 1)); });
  EXPECT_TRUE(IsWaiting(writing));
  gate.Open();
  flushing.get();
  writing.get();
  EXPECT_EQ(store.Stored(1), PageOf(7));
  pool.Flush();
  EXPECT_EQ(store.Stored(1), PageOf(8));
}

TEST(PoolThreads, AFlushWaitsForAWriterWhoMayPinThePageAgain) {
  MemoryStore store;
  Pool pool(PatientPool(2), store);
  std::optional<WritablePage> page = pool.PinForWrite(1, 0, 1);
  auto flushing = Start([&] { pool.Flush(); });
  EXPECT_TRUE(IsWaiting(flushing));
  std::ranges::fill(pool.PinForWrite(1, 0, kTestPageSize).mutable_bytes(), std::byte{7});
  page.reset();
  flushing.get();
  EXPECT_EQ(store.Stored(1), PageOf(7));
}

// Threads raise and read a counter in each page, under the page's latch, while one more flushes,
// resizes and swaps policies, and the store fails now and then.
void CountInPages(std::uint32_t frames, std::uint32_t threads, int steps) {
  struct Truth {
    std::shared_mutex latch;
    int count = 0;
  };
  std::vector<Truth> truths(frames + 6);
  std::atomic<std::uint64_t> references{0};
  std::atomic<int> calls{0};
  MemoryStore store;
  store.before_read = store.before_write = [&](PageId /*page*/) {
    if (calls.fetch_add(1, std::memory_order_relaxed) % 97 == 0) throw Error(ErrorKind::kIo, "");
  };
  Pool pool(PatientPool(frames), store);
  const auto attempt = [](const auto& action) {
    try {
      action();
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kIo) << error.what();
    }
  };
  const auto use = [&](PageId page, std::uint64_t dice) {
    Truth& truth = truths[page];
    if (dice < 6) {
      const std::shared_lock latch(truth.latch);
      EXPECT_EQ(CopyOf(pool.Pin(page).bytes()), PageOf(truth.count));
    } else {
      const std::scoped_lock latch(truth.latch);
      const Bytes next = PageOf(truth.count + 1);
      if (dice < 8) {
        static_cast<void>(pool.Replace(page, next, 0b1111));
      } else {
        std::ranges::copy(next, pool.PinForWrite(page, 0, kTestPageSize).mutable_bytes().begin());
      }
      ++truth.count;
    }
    references.fetch_add(1, std::memory_order_relaxed);
  };
  {
    const std::jthread upkeep([&](const std::stop_token& stop) {
      const std::vector<std::string> policies = OnlinePolicies();
      for (std::uint32_t round = 0; !stop.stop_requested(); ++round) {
        attempt([&] { pool.Flush(); });
        attempt([&] { pool.Limit(frames - round % 2 * (frames / 2)); });
        pool.SetPolicy(policies[round % policies.size()]);
        std::this_thread::sleep_for(std::chrono::microseconds(200));
      }
    });
    std::vector<std::jthread> workers;
    for (std::uint32_t seed = 0; seed < threads; ++seed) {
      workers.emplace_back([&, seed] {
        std::mt19937 random(seed);
        for (int i = 0; i < steps; ++i) {
          attempt([&] { use(random() % truths.size(), random() % 10); });
        }
      });
    }
  }
  store.before_write = nullptr;
  pool.Flush();
  for (PageId page = 0; page < truths.size(); ++page) {
    EXPECT_EQ(store.Stored(page), PageOf(truths[page].count)) << page;
  }
  EXPECT_EQ(pool.stats().references, references);
}

TEST(PoolThreads, NoUpdateIsLostInOneFrame) { CountInPages(1, 4, 3000); }
TEST(PoolThreads, NoUpdateIsLostInTwoFrames) { CountInPages(2, 4, 3000); }
TEST(PoolThreads, NoUpdateIsLostAmongMostlyHits) { CountInPages(200, 4, 40000); }
TEST(PoolThreads, NoUpdateIsLostWithMoreThreadsThanLanes) { CountInPages(64, 80, 1000); }

TEST(PoolThreads, APinMayEndOnAnotherThreadAfterItsOwnHasGone) {
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  std::optional<PinnedPage> pin = Start([&] { return pool.Pin(1); }).get();
  for (const PageId page : {2, 3, 1}) static_cast<void>(pool.Pin(page));
  pin.reset();
  for (const PageId page : {4, 5, 1}) static_cast<void>(pool.Pin(page));
  EXPECT_EQ(store.TakeLog(), "r1 r2 r3 r4 r5 r1");
}

TEST(PoolThreads, AThreadLocalDestructorMayUseThePool) {
  struct LastWord {
    Pool* pool = nullptr;
    ~LastWord() { static_cast<void>(pool->Pin(1)); }
  };
  MemoryStore store;
  Pool pool(SmallPool(2), store);
  std::thread([&] {
    thread_local LastWord last_word;  // Made before any state of the pool's, so destroyed after.
    last_word.pool = &pool;
    static_cast<void>(pool.Pin(1));
  }).join();
  EXPECT_EQ(pool.stats().references, 2);
}

TEST(PoolMemory, PoolsAndThreadsThatComeAndGoLeaveNothing) {
  MemoryStore store;
  Pool lasting(SmallPool(4), store);
  const auto churn = [&](int rounds) {
    for (int i = 0; i < rounds; ++i) {
      Pool passing(SmallPool(4096), store);
      for (const PageId page : {1, 1}) static_cast<void>(passing.Pin(page));
      if (i % 10 == 0) std::thread([&] { static_cast<void>(lasting.Pin(1)); }).join();
      static_cast<void>(store.TakeLog());
    }
  };
  const auto mapped_pages = [] {
    std::uint64_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    return pages;
  };
  // The allocator's caches count as in use, and each other use of it makes them fill anew. So
  // nothing but the churn comes between its warm-up and the two readings of the heap.
  churn(20);
  const std::uint64_t mapped = mapped_pages();
  churn(2000);
  const std::uint64_t heap = mallinfo2().uordblks;
  churn(2000);
  EXPECT_LE(mallinfo2().uordblks, heap + 4 * kKiB);
  EXPECT_LE(mapped_pages(), mapped + 500);
}

}  // namespace
}  // namespace flashbuf::testing
