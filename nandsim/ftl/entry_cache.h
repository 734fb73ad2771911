#pragma once

#include <algorithm>
#include <optional>
#include <unordered_map>
#include <vector>

#include "nandsim/chip/index_lists.h"
#include "nandsim/ftl/cached_map.h"

namespace flashbuf::nand {

// An LRU cache of single map entries: all of dftl, and the first level of cdftl.
class EntryCache {
 public:
  EntryCache(std::uint32_t capacity, const Geometry& geometry)
      : capacity_(capacity),
        entries_per_page_(geometry.entries_per_map_page()),
        oldest_first_(capacity),
        modified_(capacity, geometry.map_pages()) {}

  [[nodiscard]] std::uint32_t capacity() const { return capacity_; }

  // Both return whether the entry is cached.
  bool Touch(Owner page) {
    const std::uint32_t slot = SlotOf(page);
    if (slot != kNone) oldest_first_.MoveToBack(slot);
    return slot != kNone;
  }
  bool Modify(Owner page) {
    const std::uint32_t slot = SlotOf(page);
    if (slot != kNone) modified_.MoveToBack(slot, page / entries_per_page_);
    return slot != kNone;
  }

  [[nodiscard]] bool IsModified(Owner page) const {
    const std::uint32_t slot = SlotOf(page);
    return slot != kNone && modified_.Contains(slot);
  }

  // If this evicts a modified entry, returns its translation page, all of whose entries are then
  // the caller's to write back.
  [[nodiscard]] std::optional<MapPage> Insert(Owner page) {
    std::optional<MapPage> to_write;
    auto slot = static_cast<std::uint32_t>(pages_.size());
    if (slot < capacity_) {
      pages_.push_back(page);
    } else {
      slot = oldest_first_.Front();
      if (modified_.Contains(slot)) Clean(to_write.emplace(pages_[slot] / entries_per_page_));
      slot_of_.erase(pages_[slot]);
      pages_[slot] = page;
    }
    slot_of_.emplace(page, slot);
    oldest_first_.MoveToBack(slot);
    return to_write;
  }

  void Clean(MapPage map_page) {
    while (modified_.Front(map_page) != kNone) modified_.Erase(modified_.Front(map_page));
  }

  void Clear() {
    for (std::uint32_t slot = 0; slot < pages_.size(); ++slot) {
      oldest_first_.Erase(slot);
      modified_.Erase(slot);
    }
    pages_.clear();
    slot_of_.clear();
  }

 private:
  [[nodiscard]] std::uint32_t SlotOf(Owner page) const {
    const auto found = slot_of_.find(page);
    return found == slot_of_.end() ? kNone : found->second;
  }

  std::uint32_t capacity_;
  std::uint32_t entries_per_page_;
  std::vector<Owner> pages_;  // By slot.
  std::unordered_map<Owner, std::uint32_t> slot_of_;
  IndexLists oldest_first_;
  IndexLists modified_;  // One list for each translation page.
};

}  // namespace flashbuf::nand
