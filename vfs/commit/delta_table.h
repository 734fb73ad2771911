#pragma once

#include <boost/intrusive/unordered_set.hpp>

#include "vfs/commit/records.h"

namespace flashbuf {

// How a committed page differs from its home copy.
struct DirtyPage {
  std::uint64_t checksum = 0;  // Of the committed page.
  std::uint32_t page = 0;
  SegmentNumber since = 0;    // Where its chain starts in the log.
  std::uint32_t touched = 0;  // The count of commits when it last changed.
  std::uint8_t subpages = 0;  // Those that differ.
  // Its delta rebuilds it from home. If not, the delta is an outline or nothing, and the only copy
  // in memory is in its frame or among the departures.
  bool parked : 1 = false;
  bool in_frame : 1 = false;     // It has a dirty frame, whose eviction will be reported.
  bool guard_whole : 1 = false;  // The log may hold moves that its delta does not show.
};

// Dirty pages and their deltas. Most deltas are a few dozen bytes and all compete for the pool's
// memory, so each shares one allocation with its page's record. Not thread-safe.
class DeltaTable {
 public:
  class Entry : public DirtyPage,
                public boost::intrusive::unordered_set_base_hook<
                    boost::intrusive::link_mode<boost::intrusive::normal_link>> {
   public:
    [[nodiscard]] ByteView delta() const {
      return {reinterpret_cast<const std::byte*>(this + 1), delta_size_};
    }
    [[nodiscard]] std::size_t footprint() const { return Footprint(delta_size_); }

   private:
    friend class DeltaTable;
    // All that the allocator would set aside anyway, so that a delta can grow a little in place.
    static std::size_t Allocation(std::size_t delta_size) {
      return static_cast<std::size_t>(RoundUp(sizeof(Entry) + delta_size + sizeof(void*), 16)) -
             sizeof(void*);
    }
    // With the allocator's header and a bucket.
    static std::size_t Footprint(std::size_t delta_size) {
      return Allocation(delta_size) + 2 * sizeof(void*);
    }

    Entry(const DirtyPage& state, std::size_t delta_size)
        : DirtyPage(state), delta_size_(static_cast<std::uint32_t>(delta_size)) {}

    std::uint32_t delta_size_;
  };

  DeltaTable();
  DeltaTable(const DeltaTable&) = delete;
  DeltaTable& operator=(const DeltaTable&) = delete;
  ~DeltaTable();

  // Valid until the page is put or erased. `page` and `parked` change only through Put.
  [[nodiscard]] Entry* Find(PageId page);
  void Put(const DirtyPage& state, ByteView delta);
  void Erase(PageId page);

  [[nodiscard]] auto begin() const { return entries_.begin(); }
  [[nodiscard]] auto end() const { return entries_.end(); }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::size_t parked_pages() const { return parked_pages_; }
  [[nodiscard]] std::size_t parked_bytes() const { return parked_bytes_; }

 private:
  struct PageOf {
    using type = PageId;
    PageId operator()(const Entry& entry) const { return entry.page; }
  };
  using Set = boost::intrusive::unordered_set<Entry, boost::intrusive::key_of_value<PageOf>,
                                              boost::intrusive::hash<std::hash<PageId>>,
                                              boost::intrusive::power_2_buckets<true>>;

  void Dispose(Entry* entry);

  std::vector<Set::bucket_type> buckets_;
  Set entries_;
  std::size_t parked_pages_ = 0;
  std::size_t parked_bytes_ = 0;
};

}  // namespace flashbuf
