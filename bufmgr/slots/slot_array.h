#pragma once

#include <flashbuf/policy.h>

#include <array>
#include <bit>
#include <cstdint>
#include <new>
#include <type_traits>
#include <vector>

#include "base/lazy_memory.h"

namespace flashbuf::slots {

inline constexpr std::uint32_t kMaxSlots = 1U << 30;

// A growing array whose entries never move or go, so that a reader without the lock may look at any
// slot that it has ever been told of. Each segment is as large as all before it.
template <typename Entry>
class SlotArray {
  static_assert(std::is_trivially_destructible_v<Entry>);

 public:
  [[nodiscard]] Entry& operator[](Slot slot) const {
    const int segment = SegmentOf(slot);
    return segments_[segment][slot - Start(segment)];
  }
  [[nodiscard]] std::uint32_t size() const { return size_; }

  // Afterwards Append allocates nothing until there are that many `entries`.
  void Reserve(std::uint32_t entries) {
    for (auto next = static_cast<int>(memory_.size()); Start(next) < entries; ++next) {
      const std::uint64_t count = Start(next + 1) - Start(next);
      const LazyMemory& memory = memory_.emplace_back(count, sizeof(Entry));
      memory.PreferHugePages();
      segments_[next] = reinterpret_cast<Entry*>(memory.data());
    }
  }

  // Requires: room has been reserved.
  Entry& Append() {
    const Slot slot = size_++;
    return *new (&(*this)[slot]) Entry(slot);
  }

 private:
  static constexpr int kFirstBits = 10;

  static int SegmentOf(Slot slot) { return static_cast<int>(std::bit_width(slot >> kFirstBits)); }
  static Slot Start(int segment) { return (Slot{1} << segment) >> 1 << kFirstBits; }

  std::array<Entry*, std::bit_width(kMaxSlots >> kFirstBits)> segments_{};
  std::vector<LazyMemory> memory_;
  alignas(Entry) std::uint32_t size_ = 0;  // Away from the line that readers need.
};

}  // namespace flashbuf::slots
