#pragma once

#include <flashbuf/rocksdb.h>
#include <gtest/gtest.h>

#include <atomic>
#include <string>
#include <vector>

namespace flashbuf::testing {

// Large enough that the caches' different overheads never decide whether an entry fits.
inline constexpr std::size_t kBlock = 100'000;
inline constexpr std::size_t RoomFor(std::size_t blocks) { return blocks * kBlock + kBlock / 2; }

// A value that counts how often it has been freed.
struct Value {
  std::string key;
  std::atomic<int> freed{0};
};

inline void FreeValue(const rocksdb::Slice& key, void* pointer) {
  auto* value = static_cast<Value*>(pointer);
  EXPECT_EQ(key.ToString(), value->key);
  ++value->freed;
}

inline constexpr const char* kStockCache = "LRUCache";

// The stock cache, with one shard so that it has one capacity, or ours with the named policy.
inline std::shared_ptr<rocksdb::Cache> NewCache(const std::string& name, std::size_t capacity) {
  if (name == kStockCache) return rocksdb::NewLRUCache(capacity, /*num_shard_bits=*/0);
  return NewBlockCache({.policy = name, .pool = capacity});
}

inline std::vector<std::string> CachePolicies() {
  std::vector<std::string> names;
  for (const PolicyInfo& policy : ListPolicies()) {
    if (!policy.offline) names.push_back(policy.name);
  }
  return names;
}

// Looks `key` up as a table reader does, inserting it on a miss. Returns whether it was a hit.
inline bool ReadThrough(rocksdb::Cache& cache, const std::string& key, std::size_t charge = kBlock,
                        rocksdb::Cache::Priority priority = rocksdb::Cache::Priority::LOW) {
  rocksdb::Cache::Handle* handle = cache.Lookup(key);
  const bool hit = handle != nullptr;
  if (!hit) {
    EXPECT_TRUE(cache.Insert(key, &cache, charge, nullptr, &handle, priority).ok());
  }
  cache.Release(handle);
  return hit;
}

}  // namespace flashbuf::testing
