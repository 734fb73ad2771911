#pragma once

#include <flashbuf/pool.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

namespace flashbuf::testing {

inline constexpr std::uint32_t kTestPageSize = 64;
inline constexpr std::uint32_t kTestSubpageSize = 16;

inline PoolConfig SmallPool(std::uint32_t frames, const std::string& policy = "lru") {
  return {.frames = frames,
          .page_size = kTestPageSize,
          .subpage_size = kTestSubpageSize,
          .policy = policy};
}

inline Bytes PageOf(int value) { return Bytes(kTestPageSize, static_cast<std::byte>(value)); }
inline Bytes CopyOf(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

inline std::vector<std::string> OnlinePolicies() {
  std::vector<std::string> names;
  for (const PolicyInfo& policy : ListPolicies()) {
    if (!policy.offline) names.push_back(policy.name);
  }
  return names;
}

// Pages that start as zeros. It keeps only the subpages that it is told to write, and fails the
// test if two calls overlap on one page.
class MemoryStore final : public PageStore {
 public:
  void Read(PageId page, ByteSpan out) override {
    Call(page, before_read, "r" + std::to_string(page), [&](const Bytes& stored) {
      std::copy_n(stored.begin(), std::min(out.size(), stored.size()), out.begin());
    });
  }

  void Write(PageId page, ByteView bytes, SubpageMask subpages) override {
    const std::string mask = subpages == 0b1111 ? "" : ":" + std::to_string(subpages);
    Call(page, before_write, "w" + std::to_string(page) + mask, [&](Bytes& stored) {
      for (std::size_t i = 0; i < std::min(bytes.size(), stored.size()); ++i) {
        if ((subpages >> (i / kTestSubpageSize) & 1) != 0) stored[i] = bytes[i];
      }
    });
  }

  [[nodiscard]] Bytes Stored(PageId page) {
    const std::scoped_lock lock(mutex_);
    return At(page);
  }

  // The calls that succeeded since it was last asked, as in "r1 w2 w3:4". A mask follows a write
  // of less than the whole page.
  [[nodiscard]] std::string TakeLog() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(log_, {});
  }

  // These may block or throw.
  std::function<void(PageId)> before_read;
  std::function<void(PageId)> before_write;

 private:
  template <typename Access>
  void Call(PageId page, const std::function<void(PageId)>& hook, const std::string& word,
            Access access) {
    std::unique_lock lock(mutex_);
    EXPECT_TRUE(in_use_.insert(page).second) << "two calls at once for page " << page;
    lock.unlock();
    try {
      if (hook) hook(page);
    } catch (...) {
      lock.lock();
      in_use_.erase(page);
      throw;
    }
    lock.lock();
    in_use_.erase(page);
    access(At(page));
    log_ += (log_.empty() ? "" : " ") + word;
  }

  Bytes& At(PageId page) { return pages_.try_emplace(page, kTestPageSize).first->second; }

  std::mutex mutex_;
  std::map<PageId, Bytes> pages_;
  std::set<PageId> in_use_;
  std::string log_;
};

}  // namespace flashbuf::testing
