#pragma once

#include <flashbuf/policy.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "base/lazy_memory.h"
#include "bufmgr/policies/parts/factory.h"
#include "bufmgr/policies/parts/queue.h"

namespace flashbuf::policies {

// Counts references.
using Time = std::uint64_t;

struct PageState {
  PageId page = 0;
  SubpageMask written = 0;

  [[nodiscard]] bool dirty() const { return written != 0; }
};

struct PageNode : Link<>, PageState {};

struct TimedNode : PageNode {
  Time time = 0;  // Of the last reference.
};

// The base of every policy: a node for each slot, the clock, and searches that pass over pins.
template <typename Node>
class NodePolicy : public Policy {
 public:
  explicit NodePolicy(const Setup& setup)
      : host_(setup.host),
        nodes_(setup.config.slots),
        frames_(setup.config.frames),
        subpages_(setup.config.subpages) {}

  void BeginMiss(const Reference& reference) final {
    ++now_;
    OnMiss(reference);
  }

  void Admit(Slot slot, const Reference& reference) final {
    Node& node = nodes_.Create(slot);
    node.page = reference.page;
    Record(node, reference);
    frames_ = std::max(frames_, ++resident_);
    OnAdmit(node);
  }

  std::optional<Slot> Evict() final {
    if (resident_ == 0) return std::nullopt;
    frames_ = resident_;
    return Release(ChooseVictim());
  }

  void Cleaned(Slot slot) final {
    if (nodes_[slot].dirty()) Clean(nodes_[slot]);
  }

  void Remove(Slot slot) final { Release(&nodes_[slot]); }

  [[nodiscard]] NodeLayout Layout() const final {
    return {reinterpret_cast<std::uintptr_t>(&nodes_[0]), sizeof(Node)};
  }

 protected:
  // A miss has begun: the time to look for the page's ghost.
  virtual void OnMiss(const Reference& /*reference*/) {}
  // Files a new node, which is dirty if a write brought it in.
  virtual void OnAdmit(Node& node) = 0;
  // An unpinned page, whose ghost this call leaves, or null if there is none. Forget follows.
  virtual Node* ChooseVictim() = 0;
  // Takes the node out of every list.
  virtual void Forget(Node& node) {
    if constexpr (std::is_base_of_v<Link<>, Node>) Queue<Node>::Unlink(node);
  }
  // Makes a dirty node clean.
  virtual void Clean(Node& node) { node.written = 0; }

  // Records a hit. Every Hit calls it once.
  Node& Touch(Slot slot, const Reference& reference) {
    ++now_;
    Record(nodes_[slot], reference);
    return nodes_[slot];
  }

  std::optional<Slot> Release(Node* node) {
    if (node == nullptr) return std::nullopt;
    --resident_;
    Forget(*node);
    return SlotOf(*node);
  }

  [[nodiscard]] Node& At(Slot slot) const { return nodes_[slot]; }
  [[nodiscard]] Slot SlotOf(const Node& node) const {
    return static_cast<Slot>(nodes_.IndexOf(node));
  }
  [[nodiscard]] bool IsPinned(const Node& node) const { return host_.IsPinned(SlotOf(node)); }
  [[nodiscard]] PageWear WearOf(const Node& node) const { return host_.WearOf(node.page); }
  [[nodiscard]] Time now() const { return now_; }
  [[nodiscard]] std::uint32_t resident() const { return resident_; }
  [[nodiscard]] std::uint32_t subpages() const { return subpages_; }
  [[nodiscard]] std::uint32_t DirtySubpages(const Node& node) const {
    if (subpages_ == 1) return node.dirty() ? 1 : 0;  // Portable builds count bits slowly.
    return std::min<std::uint32_t>(std::popcount(node.written), subpages_);
  }
  [[nodiscard]] double DirtyShare(const Node& node) const {
    return static_cast<double>(DirtySubpages(node)) / subpages_;
  }

  // The size of the pool. It starts as configured and then follows what the host really holds when
  // it runs out of room, so lists keep their proportions in a pool that has shrunk or grown.
  [[nodiscard]] std::uint32_t frames() const { return frames_; }
  // A share of the pool, rounded down; 0.29 of 100 is 29, although the doubles' product is less.
  [[nodiscard]] std::uint32_t Frames(double share) const {
    return static_cast<std::uint32_t>(share * frames_ + 1e-6);
  }
  [[nodiscard]] std::uint32_t AtLeastOneFrame(double share) const {
    return std::max(1U, Frames(share));
  }

  // The first unpinned page of the first of these queues or heaps that has one, or null.
  template <typename... Lists>
  [[nodiscard]] Node* FirstUnpinned(Lists&... lists) const {
    Node* found = nullptr;
    const auto unpinned = [this](const Node& node) { return !IsPinned(node); };
    static_cast<void>((... || ((found = lists.First(unpinned)) != nullptr)));
    return found;
  }

  // The oldest unpinned page that `spare` refuses, or null. Those it spares go to the new end, so
  // it must use up whatever made it spare them.
  template <typename Spare>
  [[nodiscard]] Node* SecondChance(Queue<Node>& queue, Spare spare) const {
    Node* node = queue.empty() ? nullptr : &queue.oldest();
    while (node != nullptr) {
      Node* next = queue.After(*node);
      if (!IsPinned(*node)) {
        if (!spare(*node)) return node;
        queue.Append(*node);
        if (next == nullptr) next = node;
      }
      node = next;
    }
    return nullptr;
  }

 private:
  void Record(Node& node, const Reference& reference) const {
    // Even a store that changes nothing would take the line from other cores' caches.
    if (reference.is_write()) node.written |= reference.written;
    if constexpr (std::is_base_of_v<TimedNode, Node>) node.time = now_;
  }

  const PolicyHost& host_;
  LazyArray<Node> nodes_;
  Time now_ = 0;
  std::uint32_t resident_ = 0;
  std::uint32_t frames_;
  std::uint32_t subpages_;
};

}  // namespace flashbuf::policies
