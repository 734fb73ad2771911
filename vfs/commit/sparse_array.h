#pragma once

#include <flashbuf/policy.h>

#include <array>
#include <boost/container/flat_map.hpp>
#include <memory>

namespace flashbuf {

// A value for every page, all `Value{}` at first. Large transactions are mostly dense, so chunks
// keep the cost near one value a page, where a hash table would take five times that.
template <typename Value>
// NOLINTNEXTLINE(bugprone-exception-escape): Boost's move throws only if allocators differ.
class SparseArray {
 public:
  [[nodiscard]] Value Get(PageId page) const {
    const auto chunk = chunks_.find(page / kChunkPages);
    return chunk == chunks_.end() ? Value{} : (*chunk->second)[page % kChunkPages];
  }
  void Set(PageId page, Value value) {
    auto chunk = chunks_.find(page / kChunkPages);
    if (chunk == chunks_.end())
      chunk = chunks_.emplace(page / kChunkPages, std::make_unique<Chunk>()).first;
    (*chunk->second)[page % kChunkPages] = value;
  }
  void Reset(PageId page) {
    if (Get(page) != Value{}) Set(page, {});
  }
  void ResetFrom(PageId first) {
    for (; first % kChunkPages != 0; ++first) Reset(first);
    chunks_.erase(chunks_.lower_bound(first / kChunkPages), chunks_.end());
  }

  // Visits the pages that have been set, in ascending order.
  template <typename Visit>
  void ForEach(Visit visit) const {
    for (const auto& [index, chunk] : chunks_) {
      for (std::size_t i = 0; i < kChunkPages; ++i) {
        if ((*chunk)[i] != Value{}) visit(index * kChunkPages + i, (*chunk)[i]);
      }
    }
  }

 private:
  static constexpr PageId kChunkPages = 256;

  using Chunk = std::array<Value, kChunkPages>;

  // Flat, since a tree's nodes would each be a miss of the CPU's cache on every read of a page.
  boost::container::flat_map<PageId, std::unique_ptr<Chunk>> chunks_;
};

}  // namespace flashbuf
