#include "bufmgr/object_cache.h"

#include <flashbuf/bytes.h>

#include <algorithm>
#include <boost/container/small_vector.hpp>

// A call into the shared library costs more than hashing a block's key does.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/fail.h"

namespace flashbuf {
namespace {

constexpr std::size_t kSweepBatch = 256;

PageId HashOfKey(std::string_view key) { return XXH3_64bits(key.data(), key.size()); }

std::uint64_t CostOf(const CachedObject& object) {
  return object.charge + ObjectCache::kEntryOverhead;
}

}  // namespace

// Holds the lock for one change, and then frees the objects that left: freeing may be slow, and may
// call the cache again.
class ObjectCache::Change {
 public:
  explicit Change(ObjectCache& cache) : cache_(cache), lock_(cache.TakeLock()) {
    cache.DeliverOwnHits();
  }
  Change(const Change&) = delete;
  Change& operator=(const Change&) = delete;

  ~Change() {
    const bool over = cache_.usage_ > cache_.capacity_;
    if (cache_.over_capacity_ != over) cache_.over_capacity_ = over;
    lock_.unlock();
    for (const slots::CacheItem& item : gone_) {
      cache_.free_(item.key(), item.object());
      item.FreeKey();
    }
  }

  void FreeLater(const slots::CacheItem& item) { gone_.push_back(item); }

 private:
  ObjectCache& cache_;
  Lock lock_;
  boost::container::small_vector<slots::CacheItem, 4> gone_;
};

ObjectCache::ObjectCache(std::uint64_t capacity, std::string_view policy, FreeObject free)
    : policy_name_(CheckPolicy(policy)), free_(free), capacity_(capacity) {
  constexpr std::uint64_t kUsualBlock = 4 * kKiB;
  RebuildPolicy(kUsualBlock + kEntryOverhead, /*least_slots=*/1024);
}

ObjectCache::~ObjectCache() {
  try {
    EraseUnpinned();
  } catch (...) {
    // With no memory left, leaking the values is better than ending the host program.
  }
}

ObjectCache::Outcome ObjectCache::Insert(std::string_view key, const CachedObject& object,
                                         Priority priority, Handle** handle) {
  if (handle != nullptr) *handle = nullptr;
  if (object.charge > slots::CacheItem::kMaxCharge) return Outcome::kRefused;
  const Reference reference{.page = HashOfKey(key)};
  const std::uint64_t cost = CostOf(object);
  const bool is_placeholder = object.value == nullptr && handle != nullptr;
  Change change(*this);
  ReserveSlot();

  // 1. Make room. An older entry of this key stays findable if it is pinned and the new is refused.
  Entry* older = FindEntry(reference.page, key);
  const Outcome outcome = older != nullptr ? Outcome::kReplaced : Outcome::kTaken;
  if (older != nullptr && EraseIfUnpinned(*older, change)) older = nullptr;
  const bool is_miss = older == nullptr && !is_placeholder;
  if (is_miss) policy().BeginMiss(reference);
  if (cost <= capacity_) MakeRoom(cost, change);  // Emptying the cache would not help the others.
  const bool fits = Fits(cost);
  if (!fits && handle != nullptr && strict_) return Outcome::kRefused;
  if (older != nullptr && older->status().takes_pins()) Detach(*older, change);
  const slots::CacheItem item(key, object);
  if (!fits && handle == nullptr) {
    change.FreeLater(item);
    return outcome;
  }

  // 2. File the entry.
  Entry& entry = Occupy();
  entry.page = reference.page;
  entry.item = item;
  usage_ += cost;
  index().Insert(entry.page, entry.slot());
  entry.Publish(is_placeholder ? SlotState::kAside : SlotState::kOpen);
  if (handle != nullptr) *handle = PinSlot(entry.slot()).cell;
  if (is_placeholder) return outcome;

  // 3. Tell the policy. To all of them, the way to say "valuable" is "used again and again".
  if (!is_miss) policy().BeginMiss(reference);
  policy().Admit(entry.slot(), reference);
  constexpr int kHitsForPriority = 2;
  for (int i = 0; priority == Priority::kHigh && i < kHitsForPriority; ++i) {
    policy().Hit(entry.slot(), reference);
  }
  return outcome;
}

[[gnu::flatten]] ObjectCache::Handle* ObjectCache::Lookup(std::string_view key) {
  const PageId hash = HashOfKey(key);
  if (const std::optional<Slot> slot = Guess(hash)) {
    const Pinned pinned = PinSlot(*slot);
    if (pinned.status.takes_pins() && pinned.entry->item.HasKey(key)) {
      RecordHit(pinned, 0);
      return pinned.cell;
    }
    Release(pinned.cell, /*erase=*/false);  // Even a stray pin can turn out to be the last.
  }
  return LookupUnderLock(hash, key);
}

[[gnu::noinline]] ObjectCache::Handle* ObjectCache::LookupUnderLock(PageId hash,
                                                                    std::string_view key) {
  Lock lock = TakeLock();
  const Entry* entry = FindEntry(hash, key);
  if (entry == nullptr) return nullptr;
  const Pinned pinned = PinSlot(entry->slot());
  lock.unlock();
  RecordHit(pinned, 0);
  return pinned.cell;
}

bool ObjectCache::Release(Handle* handle, bool erase) {
  Entry& entry = at(handle->slot());
  const std::uint32_t generation = entry.status().generation();
  handle->Drop();
  const bool is_routine = !erase && entry.state() == SlotState::kOpen &&
                          !over_capacity_.load(std::memory_order_relaxed);
  return !is_routine && !HasPins(entry) && Settle(entry, generation, erase);
}

// Does what was waiting for an entry's last pin. The caller no longer holds one, so another thread
// may have done it already, and the slot may even have a new occupant.
[[gnu::noinline]] bool ObjectCache::Settle(Entry& entry, std::uint32_t generation, bool erase) {
  Change change(*this);
  const slots::SlotStatus status = entry.status();
  const bool is_same = status.generation() == generation;
  if (status.state() == SlotState::kVacant || HasPins(entry)) return false;
  if (status.state() == SlotState::kDetached) {
    Free(entry, change);
    return is_same;
  }
  if (is_same && (erase || usage_ > capacity_)) return EraseIfUnpinned(entry, change);
  if (status.state() == SlotState::kAside) {
    entry.SetState(SlotState::kOpen);
    Enrol(entry);
  }
  return false;
}

void ObjectCache::Erase(std::string_view key) {
  const PageId hash = HashOfKey(key);
  Change change(*this);
  if (Entry* entry = FindEntry(hash, key)) Detach(*entry, change);
}

void ObjectCache::EraseUnpinned() {
  for (Slot slot = 0;;) {
    Change change(*this);
    for (const std::size_t end = slot + kSweepBatch; slot < end; ++slot) {
      if (slot >= slots()) return;
      if (at(slot).status().takes_pins()) EraseIfUnpinned(at(slot), change);
    }
  }
}

template <typename Visit>
void ObjectCache::Sweep(std::size_t batch, Visit visit) const {
  for (Slot slot = 0;;) {
    const Lock lock = TakeLock();
    for (std::size_t i = 0; i < batch; ++i, ++slot) {
      if (slot >= slots()) return;
      if (at(slot).state() != SlotState::kVacant) visit(at(slot));
    }
  }
}

void ObjectCache::ForEach(const Visitor& visit, std::size_t batch) {
  Sweep(std::max<std::size_t>(batch, 1), [&](const Entry& entry) {
    if (entry.status().takes_pins()) visit(entry.item.key(), entry.item.object());
  });
}

std::uint64_t ObjectCache::PinnedUsage() const {
  std::uint64_t sum = 0;
  Sweep(kSweepBatch, [&](const Entry& entry) {
    if (HasPins(entry)) sum += CostOf(entry.item.object());
  });
  return sum;
}

void ObjectCache::SetCapacity(std::uint64_t capacity) {
  Change change(*this);
  capacity_ = capacity;
  MakeRoom(0, change);
}

std::uint64_t ObjectCache::capacity() const {
  const Lock lock = TakeLock();
  return capacity_;
}

std::uint64_t ObjectCache::usage() const {
  const Lock lock = TakeLock();
  return usage_;
}

std::uint32_t ObjectCache::entries() const {
  const Lock lock = TakeLock();
  return occupied();
}

// Engines keep thousands of entries pinned for good, and no search should pass them all each time.
// So after a few the policy is allowed to choose a pinned victim, which MakeRoom then sets aside.
bool ObjectCache::MustStay(const Entry& entry) const {
  constexpr int kMostPinsPassed = 8;
  if (pins_passed_ == kMostPinsPassed || !HasPins(entry)) return false;
  ++pins_passed_;
  return true;
}

slots::CacheEntry* ObjectCache::FindEntry(PageId hash, std::string_view key) const {
  return Find(hash, [key](const Entry& entry) { return entry.item.HasKey(key); });
}

bool ObjectCache::Fits(std::uint64_t cost) const {
  return cost <= capacity_ && usage_ <= capacity_ - cost;
}

void ObjectCache::ReserveSlot() {
  if (occupied() == slots::kMaxSlots) {
    Fail(ErrorKind::kFull, "a cache holds at most {} entries", slots::kMaxSlots);
  }
  Reserve(occupied() + 1);
  if (occupied() == policy_slots_) RebuildPolicy(usage_ / occupied(), 2 * occupied());
}

// A policy follows the number of entries by itself, but only up to the slots that it was built for.
void ObjectCache::RebuildPolicy(std::uint64_t typical_cost, std::uint32_t least_slots) {
  // The guess can be far too high: one tiny entry, or a capacity that stands for "no limit".
  constexpr std::uint64_t kBoldestGuess = std::uint64_t{1} << 20;
  const std::uint64_t expected = std::clamp<std::uint64_t>(
      capacity_ / typical_cost, 1, std::max<std::uint64_t>(kBoldestGuess, least_slots));
  const auto slots = static_cast<std::uint32_t>(std::min<std::uint64_t>(
      std::max<std::uint64_t>(2 * expected, least_slots), slots::kMaxSlots));
  const PolicyConfig config{
      .frames = static_cast<std::uint32_t>(std::min<std::uint64_t>(expected, slots)),
      .slots = slots};
  ReplacePolicy(MakePolicy(policy_name_, config, *this));
  policy_slots_ = slots;
}

void ObjectCache::MakeRoom(std::uint64_t cost, Change& change) {
  while (!Fits(cost)) {
    pins_passed_ = 0;
    const std::optional<Slot> slot = policy().Evict();
    if (!slot) return;
    Entry& victim = at(*slot);
    victim.SetState(SlotState::kAside);
    EraseIfUnpinned(victim, change);
  }
}

bool ObjectCache::EraseIfUnpinned(Entry& entry, Change& change) {
  const SlotState was = entry.state();
  if (!Close(entry)) {
    entry.SetState(was);
    return false;
  }
  Unlist(entry, was);
  Free(entry, change);
  return true;
}

void ObjectCache::Detach(Entry& entry, Change& change) {
  Unlist(entry, entry.state());
  entry.SetState(SlotState::kDetached);
  if (!HasPins(entry)) Free(entry, change);
}

void ObjectCache::Unlist(Entry& entry, SlotState was) {
  index().Erase(entry.page, entry.slot());
  if (was == SlotState::kOpen) policy().Remove(entry.slot());
}

void ObjectCache::Free(Entry& entry, Change& change) {
  usage_ -= CostOf(entry.item.object());
  Vacate(entry);
  change.FreeLater(entry.item);
}

}  // namespace flashbuf
