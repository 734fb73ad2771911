// What RocksDB relies on in a Cache. Every test runs on LRUCache too, which shows that it asks for
// the stock behaviour and not merely for ours.
#include <deque>
#include <map>
#include <random>
#include <set>
#include <thread>

#include "tests/integrations/rocksdb/cache/cache_fixture.h"

namespace flashbuf::testing {
namespace {

using Handle = rocksdb::Cache::Handle;

class CacheContract : public ::testing::TestWithParam<std::string> {
 protected:
  Value& NewValue(const std::string& key) {
    Value& value = values.emplace_back();
    value.key = key;
    return value;
  }

  Value& Put(const std::string& key, Handle** handle = nullptr, std::size_t charge = kBlock) {
    Value& value = NewValue(key);
    status = cache->Insert(key, &value, charge, FreeValue, handle);
    return value;
  }

  std::vector<Handle*> PinNew(int count) {
    std::vector<Handle*> handles(count);
    for (int i = 0; i < count; ++i) Put("pinned" + std::to_string(i), &handles[i]);
    return handles;
  }

  void ReleaseAll(const std::vector<Handle*>& handles) {
    for (Handle* handle : handles) cache->Release(handle);
  }

  void* Get(const std::string& key) {
    Handle* handle = cache->Lookup(key);
    if (handle == nullptr) return nullptr;
    void* value = cache->Value(handle);
    cache->Release(handle);
    return value;
  }

  void Flood(int blocks) {
    for (int i = 0; i < blocks; ++i) Put("flood" + std::to_string(values.size()));
  }

  [[nodiscard]] std::size_t blocks() const { return cache->GetUsage() / kBlock; }
  [[nodiscard]] std::size_t pinned_blocks() const { return cache->GetPinnedUsage() / kBlock; }

  std::deque<Value> values;
  std::shared_ptr<rocksdb::Cache> cache = NewCache(GetParam(), RoomFor(10));
  rocksdb::Status status;
};

TEST_P(CacheContract, AHandleTellsWhatWasInserted) {
  Value& value = Put("a");
  EXPECT_EQ(Get("b"), nullptr);
  Handle* handle = cache->Lookup("a");
  ASSERT_NE(handle, nullptr);
  EXPECT_EQ(cache->Value(handle), &value);
  EXPECT_EQ(cache->GetCharge(handle), kBlock);
  EXPECT_EQ(cache->GetDeleter(handle), &FreeValue);
  EXPECT_GE(cache->GetUsage(handle), kBlock);
  EXPECT_LE(cache->GetUsage(handle), cache->GetUsage());
  EXPECT_GT(cache->GetUsage(), kBlock);
  EXPECT_EQ(cache->GetPinnedUsage(), cache->GetUsage());
  EXPECT_FALSE(cache->Release(handle));
  EXPECT_EQ(cache->GetPinnedUsage(), 0);
}

TEST_P(CacheContract, KeysOfAnyLengthAreCopiedAndComparedInFull) {
  cache->SetCapacity(RoomFor(100));
  for (const std::size_t length : {1, 8, 15, 16, 17, 255, 256, 70'000}) {
    Put(std::string(length, '\0'));
    Put(std::string(length - 1, '\0') + "x");
  }
  Put("");
  for (Value& value : values) EXPECT_EQ(Get(value.key), &value) << value.key.size();
  cache.reset();
  for (const Value& value : values) EXPECT_EQ(value.freed, 1);
}

TEST_P(CacheContract, AnErasedEntryStaysValidAndChargedUntilItsLastRelease) {
  Handle* handle = nullptr;
  Value& value = Put("a", &handle);
  EXPECT_TRUE(cache->Ref(handle));
  cache->Erase("a");
  EXPECT_EQ(Get("a"), nullptr);
  EXPECT_FALSE(cache->Release(handle));
  EXPECT_EQ(cache->Value(handle), &value);
  EXPECT_EQ(blocks(), 1);
  EXPECT_EQ(pinned_blocks(), 1);
  EXPECT_EQ(value.freed, 0);
  EXPECT_TRUE(cache->Release(handle));
  EXPECT_EQ(value.freed, 1);
  EXPECT_EQ(cache->GetUsage(), 0);
}

TEST_P(CacheContract, ADuplicateKeyReplacesTheValue) {
  Handle* handle = nullptr;
  const Value& first = Put("a");
  EXPECT_FALSE(status.IsOkOverwritten());
  const Value& second = Put("a", &handle);
  EXPECT_TRUE(status.IsOkOverwritten());
  EXPECT_EQ(first.freed, 1);
  const Value& third = Put("a");
  EXPECT_TRUE(status.IsOkOverwritten());
  EXPECT_EQ(Get("a"), &third);
  EXPECT_EQ(cache->Value(handle), &second);
  EXPECT_TRUE(cache->Release(handle));
  EXPECT_EQ(second.freed, 1);
  EXPECT_EQ(blocks(), 1);
}

TEST_P(CacheContract, EraseIfLastRefIsForgottenWhileOthersRemain) {
  Handle* handle = nullptr;
  Value& value = Put("a", &handle);
  EXPECT_FALSE(cache->Release(cache->Lookup("a"), /*erase_if_last_ref=*/true));
  EXPECT_FALSE(cache->Release(handle));
  EXPECT_TRUE(cache->Release(cache->Lookup("a"), /*erase_if_last_ref=*/true));
  EXPECT_EQ(value.freed, 1);
  EXPECT_EQ(Get("a"), nullptr);
}

TEST_P(CacheContract, PinnedEntriesSurviveAFloodAndCanLeaveAfterwards) {
  cache->SetCapacity(RoomFor(50));
  const std::vector<Handle*> handles = PinNew(40);
  Flood(200);
  for (int i = 0; i < 40; ++i) EXPECT_EQ(Get(values[i].key), &values[i]);
  EXPECT_EQ(blocks(), 50);
  EXPECT_EQ(pinned_blocks(), 40);
  ReleaseAll(handles);
  EXPECT_EQ(blocks(), 50);
  cache->SetCapacity(0);
  for (const Value& value : values) EXPECT_EQ(value.freed, 1);
}

TEST_P(CacheContract, WhenAllIsPinnedAHandleExceedsTheCapacityUntilItsRelease) {
  const std::vector<Handle*> handles = PinNew(12);
  EXPECT_TRUE(status.ok());
  EXPECT_EQ(blocks(), 12);
  EXPECT_TRUE(cache->Release(handles[11]));
  EXPECT_TRUE(cache->Release(handles[0]));
  EXPECT_FALSE(cache->Release(handles[1]));
  EXPECT_EQ(blocks(), 10);
  ReleaseAll({handles.begin() + 2, handles.end() - 1});
}

TEST_P(CacheContract, AStrictLimitRefusesAHandleAndLeavesTheValueWithTheCaller) {
  cache->SetStrictCapacityLimit(true);
  EXPECT_TRUE(cache->HasStrictCapacityLimit());
  const std::vector<Handle*> handles = PinNew(10);
  for (const char* key : {"new", "pinned0"}) {
    Handle* handle = handles[0];
    const Value& refused = Put(key, &handle);
    EXPECT_TRUE(status.IsMemoryLimit());
    EXPECT_EQ(handle, nullptr);
    EXPECT_EQ(refused.freed, 0);
  }
  EXPECT_EQ(Get("pinned0"), &values[0]);
  ReleaseAll(handles);
}

TEST_P(CacheContract, WithoutAHandleAValueThatCannotFitIsFreedAtOnce) {
  const std::vector<Handle*> handles = PinNew(10);
  for (const bool strict : {false, true}) {
    cache->SetStrictCapacityLimit(strict);
    EXPECT_EQ(Put("new").freed, 1);
    EXPECT_TRUE(status.ok());
    EXPECT_EQ(Get("new"), nullptr);
  }
  ReleaseAll(handles);
}

TEST_P(CacheContract, ALargeEntryEvictsSeveralSmall) {
  Flood(10);
  Value& large = Put("large", nullptr, 7 * kBlock);
  EXPECT_EQ(blocks(), 10);
  EXPECT_EQ(Get("large"), &large);
}

TEST_P(CacheContract, ResizingEvictsAtOnceAndGrowsWithoutBound) {
  Flood(10);
  cache->SetCapacity(RoomFor(3));
  EXPECT_EQ(cache->GetCapacity(), RoomFor(3));
  EXPECT_EQ(blocks(), 3);
  cache->SetCapacity(SIZE_MAX);
  Flood(5000);
  for (std::size_t i = 10; i < values.size(); ++i) ASSERT_EQ(Get(values[i].key), &values[i]);
}

TEST_P(CacheContract, NullValuesAndDeletersReserveRoom) {
  Flood(10);
  Handle* handle = nullptr;
  ASSERT_TRUE(cache->Insert("reserve", nullptr, 4 * kBlock, nullptr, &handle).ok());
  EXPECT_EQ(cache->GetDeleter(handle), nullptr);
  EXPECT_EQ(pinned_blocks(), 4);
  EXPECT_TRUE(cache->Release(handle, /*erase_if_last_ref=*/true));
  EXPECT_EQ(blocks(), 6);

  ASSERT_TRUE(cache->Insert("kept", nullptr, kBlock, nullptr, &handle).ok());
  EXPECT_FALSE(cache->Release(handle));
  EXPECT_EQ(blocks(), 7);
  cache->SetCapacity(0);
  EXPECT_EQ(cache->GetUsage(), 0);
}

TEST_P(CacheContract, ACacheOfNoCapacityStillLendsHandles) {
  cache = NewCache(GetParam(), 0);
  Handle* handle = nullptr;
  Value& value = Put("statistics", &handle, /*charge=*/0);
  EXPECT_EQ(Get("statistics"), &value);
  EXPECT_TRUE(cache->Release(handle));
}

TEST_P(CacheContract, ApplyToAllEntriesAndEraseUnRefEntriesSeeTheRightOnes) {
  const std::vector<Handle*> handles = PinNew(2);
  Put("loose");
  cache->Erase("pinned1");
  const auto keys = [&] {
    std::multiset<std::string> seen;
    cache->ApplyToAllEntries(
        [&](const rocksdb::Slice& key, void* value, size_t charge, auto deleter) {
          EXPECT_EQ(static_cast<Value*>(value)->key, key.ToString());
          EXPECT_EQ(charge, kBlock);
          EXPECT_EQ(deleter, &FreeValue);
          seen.insert(key.ToString());
        },
        {.average_entries_per_lock = 1});
    return seen;
  };
  EXPECT_EQ(keys(), (std::multiset<std::string>{"loose", "pinned0"}));
  cache->EraseUnRefEntries();
  EXPECT_EQ(keys(), (std::multiset<std::string>{"pinned0"}));
  ReleaseAll(handles);
}

TEST_P(CacheContract, ADeleterMayUseTheCache) {
  const auto erase_other = [](const rocksdb::Slice& /*key*/, void* value) {
    static_cast<rocksdb::Cache*>(value)->Erase("other");
  };
  const Value& other = Put("other");
  ASSERT_TRUE(cache->Insert("a", cache.get(), kBlock, erase_other).ok());
  cache->Erase("a");
  EXPECT_EQ(other.freed, 1);
}

TEST_P(CacheContract, HighPriorityOutlastsAScan) {
  cache->SetCapacity(RoomFor(100));
  Flood(100);
  for (int i = 0; i < 10; ++i) {
    ReadThrough(*cache, "index" + std::to_string(i), kBlock, rocksdb::Cache::Priority::HIGH);
  }
  Flood(500);
  for (int i = 0; i < 10; ++i) EXPECT_NE(Get("index" + std::to_string(i)), nullptr) << i;
}

TEST_P(CacheContract, IdsAreUniqueAndBelowTwoToTheSixtyThird) {
  std::set<std::uint64_t> ids;
  for (int i = 0; i < 100; ++i) ids.insert(cache->NewId());
  EXPECT_EQ(ids.size(), 100);
  EXPECT_GT(*ids.begin(), 0);
  EXPECT_LT(*ids.rbegin(), std::uint64_t{1} << 63);
}

INSTANTIATE_TEST_SUITE_P(Both, CacheContract,
                         ::testing::Values(kStockCache, std::string(kDefaultPolicy)),
                         [](const auto& test) { return test.index == 0 ? "Stock" : "Flashbuf"; });

// Random calls on keys that all threads share. A value must be intact while it is pinned, and in
// the end be freed once if the cache took it, and otherwise never.
void CallAtRandom(const std::string& name, std::uint32_t threads, int steps) {
  SCOPED_TRACE(name);
  std::vector<std::deque<Value>> taken(threads);
  std::shared_ptr<rocksdb::Cache> cache = NewCache(name, RoomFor(40));
  const auto work = [&](std::uint32_t seed) {
    std::mt19937 random(seed);
    std::deque<Handle*> held;
    for (int step = 0; step < steps; ++step) {
      const auto number = random() % 60;
      const std::string key = std::string(number % 20, 'k') + std::to_string(number);
      const auto dice = random() % 1000;
      Handle* handle = nullptr;
      if (dice < 600) {
        handle = cache->Lookup(key);
      } else if (dice < 900) {
        Value& value = taken[seed].emplace_back();
        value.key = key;
        const auto priority = static_cast<rocksdb::Cache::Priority>(dice % 3);
        Handle** wanted = dice % 2 == 0 ? &handle : nullptr;
        if (!cache->Insert(key, &value, random() % (3 * kBlock), FreeValue, wanted, priority)
                 .ok()) {
          EXPECT_EQ(value.freed, 0);
          taken[seed].pop_back();
        }
      } else if (dice < 930) {
        cache->Insert(key, nullptr, kBlock, nullptr, &handle).PermitUncheckedError();
      } else if (dice < 960) {
        cache->Erase(key);
      } else if (dice < 985) {
        if (!held.empty() && cache->Ref(held.back())) held.push_back(held.back());
      } else if (dice < 995) {
        cache->SetCapacity(RoomFor(random() % 80));
        cache->SetStrictCapacityLimit(dice % 2 == 0);
      } else if (dice < 999) {
        EXPECT_LT(cache->GetPinnedUsage(), threads * 60 * kBlock);
      } else {
        cache->EraseUnRefEntries();
      }
      if (handle != nullptr) {
        const auto* value = static_cast<Value*>(cache->Value(handle));
        EXPECT_TRUE(value == nullptr || value->key == key);
        held.push_back(handle);
      }
      for (; std::ssize(held) > (step + 1 == steps ? 0 : step / 100 % 14); held.pop_front()) {
        const auto* value = static_cast<Value*>(cache->Value(held.front()));
        EXPECT_TRUE(value == nullptr || value->freed == 0);
        cache->Release(held.front(), /*erase_if_last_ref=*/random() % 20 == 0);
      }
    }
  };
  {
    std::vector<std::jthread> workers;
    workers.reserve(threads);
    for (std::uint32_t seed = 0; seed < threads; ++seed) workers.emplace_back(work, seed);
  }
  EXPECT_EQ(cache->GetPinnedUsage(), 0);
  cache->SetCapacity(0);
  EXPECT_EQ(cache->GetUsage(), 0);
  for (const std::deque<Value>& values : taken) {
    for (const Value& value : values) ASSERT_EQ(value.freed, 1);
  }
}

TEST(CacheContractThreads, EveryValueIsFreedOnceAndNeverWhilePinned) {
  CallAtRandom(kStockCache, 4, 5000);
  CallAtRandom(std::string(kDefaultPolicy), 4, 100'000);
  CallAtRandom(std::string(kDefaultPolicy), 40, 2000);
  for (const std::string& policy : CachePolicies()) CallAtRandom(policy, 3, 4000);
}

}  // namespace
}  // namespace flashbuf::testing
