#pragma once

#include <bit>
#include <cstdint>

#include "base/lazy_memory.h"
#include "nandsim/chip/types.h"

namespace flashbuf::nand {

// An ordered set of the integers below a bound: a bitmap, and a summary of its non-empty words.
class IndexSet {
 public:
  explicit IndexSet(std::uint32_t bound)
      : summary_words_(bound / 4096 + 1), words_(bound / 64 + 1), summary_(summary_words_) {}

  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] bool Contains(std::uint32_t index) const {
    return (words_[index / 64] & Bit(index)) != 0;
  }

  void Insert(std::uint32_t index) {
    if (Contains(index)) return;
    words_[index / 64] |= Bit(index);
    summary_[index / 4096] |= Bit(index / 64);
    ++size_;
  }

  void Erase(std::uint32_t index) {
    if (!Contains(index)) return;
    words_[index / 64] &= ~Bit(index);
    if (words_[index / 64] == 0) summary_[index / 4096] &= ~Bit(index / 64);
    --size_;
  }

  // The least member that is not below `from`, or kNone. Requires: `from` is at most the bound.
  [[nodiscard]] std::uint32_t Next(std::uint32_t from = 0) const {
    if (empty()) return kNone;
    const std::uint32_t word = from / 64;
    if (const std::uint64_t rest = words_[word] >> (from % 64)) return from + Lowest(rest);
    std::uint32_t group = word / 64;
    std::uint64_t later_words = summary_[group] & (~std::uint64_t{1} << (word % 64));
    while (later_words == 0) {
      if (++group == summary_words_) return kNone;
      later_words = summary_[group];
    }
    const std::uint32_t found = group * 64 + Lowest(later_words);
    return found * 64 + Lowest(words_[found]);
  }

 private:
  static std::uint64_t Bit(std::uint32_t index) { return std::uint64_t{1} << (index % 64); }
  static std::uint32_t Lowest(std::uint64_t bits) { return std::countr_zero(bits); }

  std::uint32_t size_ = 0;
  std::uint32_t summary_words_;
  LazyArray<std::uint64_t> words_;
  LazyArray<std::uint64_t> summary_;
};

}  // namespace flashbuf::nand
