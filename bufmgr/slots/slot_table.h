#pragma once

#include <flashbuf/policy.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "bufmgr/slots/lane.h"
#include "bufmgr/slots/slot_array.h"
#include "bufmgr/slots/slot_header.h"
#include "bufmgr/slots/slot_index.h"

namespace flashbuf::slots {

// What the pool and the object cache have in common: entries that are found and pinned without a
// lock, and a policy behind one lock, which hears of hits in batches. `Entry` is a SlotHeader with
// `SubpageMask dirty_subpages() const`.
template <typename Entry>
class SlotTable : public PolicyHost {
 public:
  using Lock = std::unique_lock<std::mutex>;

  // A pin, and the status that its entry had just after it was taken.
  struct Pinned {
    PinCell* cell;
    Entry* entry;
    SlotStatus status;
    Lane* lane;  // The pinning thread's.
  };

  // Pins whatever is in `slot`. The pin protects it only if the status takes pins.
  [[nodiscard]] Pinned PinSlot(Slot slot) {
    Entry& entry = entries_[slot];
    __builtin_prefetch(&entry);  // Its load would wait for the atomic operation below.
    const std::uint32_t lane = LaneNumber();
    for (PinCell& cell : lanes_[lane].pins) {
      if (cell.TryTake(slot)) return {&cell, &entry, entry.Visit(lane), &lanes_[lane]};
    }
    entry.shared_pins.Add();
    return {&entry.shared_pins, &entry, entry.status(), &lanes_[lane]};
  }

  // Without the lock: the slot that probably holds `page`.
  [[nodiscard]] std::optional<Slot> Guess(PageId page) const {
    return index_.Find(page, [](Slot /*slot*/) { return true; });
  }

  [[nodiscard]] bool HasPins(const Entry& entry) const {
    const Slot slot = entry.slot();
    for (std::uint32_t lanes = entry.status().visitors(); lanes != 0; lanes &= lanes - 1) {
      for (const PinCell& cell : lanes_[std::countr_zero(lanes)].pins) {
        if (cell.Pins(slot)) return true;
      }
    }
    return entry.shared_pins.Pins(slot);
  }

  // Queues a hit for the policy. Requires: the lock is not held.
  void RecordHit(const Pinned& pinned, SubpageMask written) {
    const PendingHit hit{pinned.entry->slot(), pinned.status.generation(), written};
    PrefetchNode(hit.slot);
    Lane& lane = *pinned.lane;
    if (!lane.TryEnter()) return RecordInCrowdedLane(hit);
    const std::uint32_t size = lane.size.load(std::memory_order_relaxed);
    lane.batch[size] = hit;
    lane.has_write |= written != 0;
    lane.size.store(size + 1, std::memory_order_relaxed);
    lane.hits.store(lane.hits.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    if (size + 1 == Lane::kBatch) return EmptyFullLane(lane);
    lane.Leave();
  }

  [[nodiscard]] std::uint64_t hits() const {
    std::uint64_t sum = crowded_hits_.load(std::memory_order_relaxed);
    for (const Lane& lane : lanes_) sum += lane.hits.load(std::memory_order_relaxed);
    return sum;
  }

  [[nodiscard]] Entry& at(Slot slot) const { return entries_[slot]; }
  [[nodiscard]] Lock TakeLock() const { return Lock(mutex_); }

  // Everything from here on requires the lock.

  // Brings the policy up to date with the calling thread. It must precede any other use of the
  // policy, for a lone thread's references to arrive in order.
  void DeliverOwnHits() { TryDeliver(lanes_[LaneNumber()]); }
  void DeliverAllHits() {
    for (Lane& lane : lanes_) TryDeliver(lane);
  }

  [[nodiscard]] Policy& policy() const { return *policy_; }
  [[nodiscard]] SlotIndex& index() { return index_; }
  // Slots ever used; all below this number may be looked at.
  [[nodiscard]] std::uint32_t slots() const { return entries_.size(); }
  [[nodiscard]] std::uint32_t occupied() const {
    return slots() - static_cast<std::uint32_t>(vacant_.size());
  }
  // The last is the next to be used.
  [[nodiscard]] const std::vector<Slot>& vacant() const { return vacant_; }

  template <typename Accept>
  [[nodiscard]] Entry* Find(PageId page, Accept accept) const {
    const std::optional<Slot> found =
        index_.Find(page, [&](Slot slot) { return at(slot).page == page && accept(at(slot)); });
    return found ? &at(*found) : nullptr;
  }

  // Afterwards nothing is allocated until that many `slots` are occupied.
  void Reserve(std::uint32_t slots) {
    entries_.Reserve(slots);
    index_.Reserve(slots);
    if (slots > vacant_.capacity()) vacant_.reserve(std::bit_ceil(slots));
  }

  // A closed entry that is in neither index nor policy. Requires: room has been reserved.
  [[nodiscard]] Entry& Occupy() {
    Entry& entry = vacant_.empty() ? entries_.Append() : at(vacant_.back());
    if (!vacant_.empty()) vacant_.pop_back();
    entry.SetState(SlotState::kClosed);
    return entry;
  }

  void Vacate(Entry& entry) {
    entry.SetState(SlotState::kVacant);
    vacant_.push_back(entry.slot());
  }

  // Stops new pins, and says whether the entry has no old ones either.
  [[nodiscard]] bool Close(Entry& entry) const {
    entry.SetState(SlotState::kClosed);
    return !HasPins(entry);
  }

  // Hands the policy an entry that it does not hold, outside any miss.
  void Enrol(const Entry& entry) {
    policy_->BeginMiss(ReferenceTo(entry));
    policy_->Admit(entry.slot(), ReferenceTo(entry));
  }

  // Moves every entry to `fresh`, keeping what can be kept of their ranking: they arrive in the
  // order in which the old policy would have evicted them, and the better half count as used twice.
  void ReplacePolicy(std::unique_ptr<Policy> fresh) {
    std::vector<Slot> ranking;
    if (policy_) {
      ranking.reserve(occupied());
      DeliverAllHits();
      ignore_pins_ = true;
      while (const std::optional<Slot> slot = policy_->Evict()) ranking.push_back(*slot);
      ignore_pins_ = false;
    }
    policy_ = std::move(fresh);
    const NodeLayout layout = policy_->Layout();
    first_node_.store(layout.first, std::memory_order_relaxed);
    node_stride_.store(layout.stride, std::memory_order_relaxed);
    for (const Slot slot : ranking) Enrol(at(slot));
    for (std::size_t i = ranking.size() / 2; i < ranking.size(); ++i) {
      policy_->Hit(ranking[i], {.page = at(ranking[i]).page});
    }
  }

  [[nodiscard]] bool IsPinned(Slot slot) const final { return !ignore_pins_ && MustStay(at(slot)); }

 protected:
  // Whether the policy should pass over `entry` in its search for a victim.
  [[nodiscard]] virtual bool MustStay(const Entry& entry) const = 0;

 private:
  [[nodiscard]] static Reference ReferenceTo(const Entry& entry) {
    return {.page = entry.page, .written = entry.dirty_subpages()};
  }

  // The address may be stale if the policy is being replaced, but a prefetch cannot fault.
  void PrefetchNode(Slot slot) const {
    const std::uintptr_t node = first_node_.load(std::memory_order_relaxed) +
                                slot * node_stride_.load(std::memory_order_relaxed);
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    __builtin_prefetch(reinterpret_cast<const void*>(node), /*rw=*/0, /*locality=*/0);
  }

  // Waiting for the lock would make every thread as slow as the policy. So reads are dropped when
  // it is taken, which costs the policy a sample; writes change what eviction costs, and are kept.
  [[gnu::noinline]] void EmptyFullLane(Lane& lane) {
    const Lock lock = lane.has_write ? Lock(mutex_) : Lock(mutex_, std::try_to_lock);
    DeliverAndLeave(lane, lock ? Lane::kBatch : 0);
  }

  [[gnu::noinline]] void RecordInCrowdedLane(const PendingHit& hit) {
    ChangeLane();
    crowded_hits_.fetch_add(1, std::memory_order_relaxed);
    if (hit.written == 0) return;
    const Lock lock(mutex_);
    Deliver(hit);
  }

  void TryDeliver(Lane& lane) {
    if (lane.size.load(std::memory_order_relaxed) == 0 || !lane.TryEnter()) return;
    DeliverAndLeave(lane, lane.size.load(std::memory_order_relaxed));
  }

  void DeliverAndLeave(Lane& lane, std::uint32_t count) {
    for (std::uint32_t i = 0; i < count; ++i) Deliver(lane.batch[i]);
    lane.size.store(0, std::memory_order_relaxed);
    lane.has_write = false;
    lane.Leave();
  }

  void Deliver(const PendingHit& hit) {
    const Entry& entry = at(hit.slot);
    const SlotStatus status = entry.status();
    if (status.state() == SlotState::kOpen && status.generation() == hit.generation) {
      policy_->Hit(hit.slot, {.page = entry.page, .written = hit.written});
    }
  }

  SlotIndex index_;
  std::atomic<std::uintptr_t> first_node_{0};
  std::atomic<std::size_t> node_stride_{0};
  SlotArray<Entry> entries_;
  // Zeroed memory is an array of idle lanes, and only those that threads use take RAM.
  const LazyMemory lane_memory_{kLanes, sizeof(Lane)};
  const std::span<Lane, kLanes> lanes_{reinterpret_cast<Lane*>(lane_memory_.data()), kLanes};
  std::atomic<std::uint64_t> crowded_hits_{0};

  alignas(kCacheLine) mutable std::mutex mutex_;
  alignas(kCacheLine) std::unique_ptr<Policy> policy_;
  std::vector<Slot> vacant_;
  bool ignore_pins_ = false;
};

}  // namespace flashbuf::slots
