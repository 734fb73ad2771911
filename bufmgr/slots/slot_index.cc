#include "bufmgr/slots/slot_index.h"

#include <bit>

namespace flashbuf::slots {

SlotIndex::Table::Table(int size_bits)
    : memory(std::uint64_t{1} << size_bits, sizeof(Bucket) + sizeof(*hashes)),
      // Zeroed memory is an array of empty buckets; constructing them would touch it all.
      buckets(reinterpret_cast<std::atomic<Bucket>*>(memory.data())),
      hashes(reinterpret_cast<std::uint32_t*>(memory.data() + (sizeof(Bucket) << size_bits))),
      mask((1U << size_bits) - 1),
      bits(size_bits) {
  memory.PreferHugePages();
}

void SlotIndex::Table::Store(std::uint32_t hash, Slot slot) const {
  std::size_t at = Home(hash);
  while (buckets[at].load(std::memory_order_relaxed) != kEmpty) at = Next(at);
  hashes[at] = hash;
  buckets[at].store(Pack(hash, slot), std::memory_order_release);
}

SlotIndex::SlotIndex() {
  constexpr int kFirstBits = 9;  // One system page.
  current_ = tables_.emplace_back(std::make_unique<Table>(kFirstBits)).get();
}

void SlotIndex::Reserve(std::size_t entries) {
  const Table& old = *tables_.back();
  if (2 * entries <= std::size_t{old.mask} + 1) return;
  const auto bits = static_cast<int>(std::bit_width(2 * entries - 1));
  const Table& table = *tables_.emplace_back(std::make_unique<Table>(bits));
  for (std::size_t at = 0; at <= old.mask; ++at) {
    const Bucket bucket = old.buckets[at].load(std::memory_order_relaxed);
    if (bucket != kEmpty) table.Store(old.hashes[at], old.SlotOf(bucket));
  }
  current_.store(&table, std::memory_order_release);
}

void SlotIndex::Insert(PageId page, Slot slot) { tables_.back()->Store(Hash(page), slot); }

void SlotIndex::Erase(PageId page, Slot slot) {
  const Table& table = *tables_.back();
  const auto load = [&](std::size_t at) {
    return table.buckets[at].load(std::memory_order_relaxed);
  };
  std::size_t hole = table.Home(Hash(page));
  while (load(hole) != table.Pack(Hash(page), slot)) hole = table.Next(hole);
  // Later buckets move back into the hole, so no tombstones build up.
  for (std::size_t at = table.Next(hole); load(at) != kEmpty; at = table.Next(at)) {
    const std::size_t from_home = (at - table.Home(table.hashes[at])) & table.mask;
    if (from_home >= ((at - hole) & table.mask)) {
      table.hashes[hole] = table.hashes[at];
      table.buckets[hole].store(load(at), std::memory_order_release);
      hole = at;
    }
  }
  table.buckets[hole].store(kEmpty, std::memory_order_release);
}

}  // namespace flashbuf::slots
