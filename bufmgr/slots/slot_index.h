#pragma once

#include <flashbuf/policy.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/lazy_memory.h"
#include "bufmgr/slots/lane.h"

namespace flashbuf::slots {

// Maps page numbers to slots: linear probing, at most half full. A bucket is four bytes, so that
// much of the index stays in the CPU's cache; what only changes need is kept apart.
//
// Changes need the owner's lock. Find may run beside them without it, and is then only a hint: it
// can miss an entry that is being moved, or offer one that has just left.
class SlotIndex {
 public:
  SlotIndex();

  // The first slot filed under `page`, or under a page of like hash, that `accept` takes.
  template <typename Accept>
  [[nodiscard]] std::optional<Slot> Find(PageId page, Accept accept) const {
    const Table& table = *current_.load(std::memory_order_acquire);
    const std::uint32_t hash = Hash(page);
    for (std::size_t at = table.Home(hash);; at = table.Next(at)) {
      const Bucket bucket = table.buckets[at].load(std::memory_order_acquire);
      if (bucket == kEmpty) return std::nullopt;
      if (table.Matches(bucket, hash) && accept(table.SlotOf(bucket))) return table.SlotOf(bucket);
    }
  }

  // Makes room for the slots below `entries`.
  void Reserve(std::size_t entries);
  // Requires: room has been reserved.
  void Insert(PageId page, Slot slot);
  // Requires: the pair is present.
  void Erase(PageId page, Slot slot);

 private:
  // The bits of the hash that do not choose the home bucket, then the slot plus one.
  using Bucket = std::uint32_t;
  static constexpr Bucket kEmpty = 0;

  struct alignas(kCacheLine) Table {  // Every hit reads it, so it shares its line with nothing.
    explicit Table(int size_bits);

    [[nodiscard]] std::size_t Home(std::uint32_t hash) const { return hash >> (32 - bits); }
    [[nodiscard]] std::size_t Next(std::size_t at) const { return (at + 1) & mask; }
    [[nodiscard]] Bucket Pack(std::uint32_t hash, Slot slot) const {
      return hash << bits | (slot + 1);
    }
    [[nodiscard]] bool Matches(Bucket bucket, std::uint32_t hash) const {
      return (bucket ^ hash << bits) <= mask;
    }
    [[nodiscard]] Slot SlotOf(Bucket bucket) const { return (bucket & mask) - 1; }
    void Store(std::uint32_t hash, Slot slot) const;

    LazyMemory memory;
    std::atomic<Bucket>* buckets;
    std::uint32_t* hashes;  // The whole hash of each bucket's page.
    std::uint32_t mask;
    int bits;
  };

  [[nodiscard]] static std::uint32_t Hash(PageId page) {
    constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
    return static_cast<std::uint32_t>(((page ^ (page >> 32)) * kGoldenRatio) >> 32);
  }

  // Outgrown tables stay, for readers still in them. Together they are smaller than the last.
  std::vector<std::unique_ptr<Table>> tables_;
  std::atomic<const Table*> current_;
};

}  // namespace flashbuf::slots
