#pragma once

#include <flashbuf/policy.h>

#include <cstdint>

#include "base/lazy_memory.h"

namespace flashbuf::policies {

// The last step of SplitMix64: each bit of the result depends on every bit of `value`.
[[nodiscard]] constexpr std::uint64_t Scramble(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

// The occupied slots, from which to draw at random. A seed gives the same draws on every machine.
class Sampler {
 public:
  Sampler(std::uint32_t slots, std::uint64_t seed)
      : slots_(slots), positions_(slots), state_(seed) {}

  void Add(Slot slot) {
    positions_.Create(slot) = size_;
    slots_.Create(size_++) = slot;
  }
  void Erase(Slot slot) {
    const Slot last = slots_[--size_];
    slots_[positions_[slot]] = last;
    positions_[last] = positions_[slot];
  }

  // Requires a slot to be there.
  [[nodiscard]] Slot Draw() { return slots_[static_cast<std::size_t>(DrawPosition())]; }

  // Offers each slot in turn, from a random one on, until `accept` takes one.
  template <typename Predicate>
  void OfferUntil(Predicate accept) {
    const std::uint64_t start = DrawPosition();
    for (std::uint64_t i = 0;
         i < size_ && !accept(slots_[static_cast<std::size_t>((start + i) % size_)]); ++i) {
    }
  }

 private:
  std::uint64_t DrawPosition() {
    state_ += 0x9e3779b97f4a7c15;
    return ((Scramble(state_) >> 32) * size_) >> 32;
  }

  LazyArray<Slot> slots_;  // Without gaps.
  LazyArray<std::uint32_t> positions_;
  std::uint32_t size_ = 0;
  std::uint64_t state_;
};

}  // namespace flashbuf::policies
