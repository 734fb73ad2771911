#pragma once

#include <boost/container/flat_map.hpp>
#include <functional>
#include <span>
#include <vector>

#include "nandsim/chip/fault_injector.h"
#include "nandsim/chip/image.h"
#include "nandsim/chip/index_lists.h"

namespace flashbuf::nand {

// The writes that have returned but are not yet programmed. They lie in the image, as they would
// lie in the host's page cache, so a killed process keeps them. Not thread-safe.
class WriteCache {
 public:
  using Sink = std::function<void(Owner page, PageData data, WriteTag tag)>;

  // Takes over the entries that `image` holds. Without an image it keeps no data.
  WriteCache(Image* image, Sink sink);

  [[nodiscard]] bool Contains(Owner page) const { return entry_of_.contains(page); }
  // Returns false if the page is not cached.
  [[nodiscard]] bool Read(Owner page, ByteSpan out) const;
  // When the cache is full, the entry written longest ago goes to the sink first.
  void Write(Owner page, ByteView bytes, WriteTag tag);
  void Drop(PageRange range);
  // Hands the entries in `ranges` to the sink, in the order of their writing.
  void Flush(std::span<const PageRange> ranges);
  // Keeps or drops each entry.
  void LosePower(FaultInjector& faults);
  void Verify() const;

 private:
  void Load();
  void Adopt(std::uint32_t entry, const CacheRecord& record);
  [[nodiscard]] bool ReadSlot(const CacheRecord& record, ByteSpan out) const;
  void WriteBack(std::uint32_t entry);
  void Remove(std::uint32_t entry);

  Image* image_;
  Sink sink_;
  std::vector<CacheRecord> records_;
  boost::container::flat_map<Owner, std::uint32_t> entry_of_;
  IndexLists oldest_first_;
  std::vector<std::uint32_t> free_entries_;
  std::vector<std::uint16_t> free_slots_;
  std::uint64_t stamp_ = 0;
  Bytes buffer_;
};

}  // namespace flashbuf::nand
