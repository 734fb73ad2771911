#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "base/lazy_memory.h"
#include "bufmgr/policies/parts/queue.h"

namespace flashbuf::policies {

template <typename Tag = MainTag>
struct HeapLink {
  static constexpr std::uint32_t kOutside = std::numeric_limits<std::uint32_t>::max();
  std::uint32_t position = kOutside;
};

// Nodes by least key, with O(log n) changes. Keys lie in the array and each entry has four
// children, which keeps the CPU's cache misses few in a large pool.
template <typename Node, typename Key, typename Tag = MainTag>
class Heap {
 public:
  explicit Heap(std::size_t capacity) : entries_(capacity) {}

  // Adds `node`, or changes its key.
  void Set(Node& node, const Key& key) {
    if (!Holds(node)) {
      entries_.Create(size_);
      Settle(size_++, {key, &node});
    } else {
      Settle(PositionOf(node), {key, &node});
    }
  }

  // No effect on a node that is in no heap.
  void Erase(Node& node) {
    if (!Holds(node)) return;
    const std::size_t hole = PositionOf(node);
    node.HeapLink<Tag>::position = HeapLink<Tag>::kOutside;
    if (hole != --size_) Settle(hole, entries_[size_]);
  }

  // Whether `node` is in any heap of this tag.
  [[nodiscard]] static bool Holds(const Node& node) {
    return PositionOf(node) != HeapLink<Tag>::kOutside;
  }
  [[nodiscard]] const Key& KeyOf(const Node& node) const { return entries_[PositionOf(node)].key; }
  [[nodiscard]] std::size_t size() const { return size_; }
  // Requires a node to be there.
  [[nodiscard]] Node& least() const { return *entries_[0].node; }

  // Calls `visit` on nodes, lesser keys before their descendants. When it returns false, nodes
  // known to have a key no less than that one's are left out.
  template <typename Visitor>
  void Visit(Visitor&& visit, std::size_t from = 0) const {
    if (from >= size_ || !visit(*entries_[from].node)) return;
    for (std::size_t i = 1; i <= kArity; ++i) Visit(visit, from * kArity + i);
  }

  // The node of least key that satisfies `wanted`, or null.
  template <typename Predicate>
  [[nodiscard]] Node* First(Predicate wanted) const {
    Node* best = nullptr;
    Visit([&](Node& node) {
      if (!wanted(node)) return true;
      if (best == nullptr || KeyOf(node) < KeyOf(*best)) best = &node;
      return false;
    });
    return best;
  }

 private:
  struct Entry {
    Key key;
    Node* node;
  };

  static constexpr std::size_t kArity = 4;

  static std::uint32_t PositionOf(const Node& node) { return node.HeapLink<Tag>::position; }

  // Moves the hole up or down to where `entry` belongs, and fills it.
  void Settle(std::size_t hole, Entry entry) {
    while (hole > 0 && entry.key < entries_[(hole - 1) / kArity].key) {
      Put(hole, entries_[(hole - 1) / kArity]);
      hole = (hole - 1) / kArity;
    }
    for (std::size_t first = hole * kArity + 1; first < size_; first = hole * kArity + 1) {
      std::size_t least = first;
      for (std::size_t i = first + 1; i < std::min(first + kArity, size_); ++i) {
        if (entries_[i].key < entries_[least].key) least = i;
      }
      if (!(entries_[least].key < entry.key)) break;
      Put(hole, entries_[least]);
      hole = least;
    }
    Put(hole, entry);
  }

  void Put(std::size_t position, const Entry& entry) {
    entries_[position] = entry;
    entry.node->HeapLink<Tag>::position = static_cast<std::uint32_t>(position);
  }

  LazyArray<Entry> entries_;
  std::size_t size_ = 0;
};

}  // namespace flashbuf::policies
