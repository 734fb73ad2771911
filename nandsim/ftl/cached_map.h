#pragma once

#include <algorithm>

#include "nandsim/chip/index_set.h"
#include "nandsim/ftl/page_mapped.h"

namespace flashbuf::nand {

// Numbers a translation page: the part of the map that one flash page holds.
using MapPage = std::uint32_t;

inline constexpr std::uint32_t kMaxCacheEntries = 1U << 24;

// What the FTLs share that keep their map in flash and cache part of it. A subclass is only the
// cache: it says what it holds and what must be written back, and does no I/O itself. This class
// then reads and programs the translation pages, with the map's true entries.
class CachedMapFtl : public PageMappedFtl {
 public:
  explicit CachedMapFtl(const FtlParts& parts);

  [[nodiscard]] static std::uint32_t WorkingBlocks(const Geometry& geometry) {
    return kWorkingBlocks + geometry.BlocksFor(geometry.map_pages()) + 1;
  }

  void Write(Owner page, PageData data, WriteTag tag) override;
  void Trim(Owner page) final;
  void Translate(Owner page, bool may_write) override;
  void Flush() final;
  void Verify() const override;

 protected:
  // One access by the host. Returns whether it hit; after a miss the entry is cached.
  virtual bool Access(Owner page) = 0;
  // The entry, which was `before`, has changed. If it is cached, marks it modified and returns
  // true. `by_host` is false for a copy or a trim, which must not count as a use.
  virtual bool Update(Owner page, PhysicalPage before, bool by_host) = 0;
  // Whether the cache would write this entry back.
  [[nodiscard]] virtual bool IsModified(Owner page) const = 0;
  // Forgets everything, without writing back.
  virtual void Clear() = 0;
  // Where a host write without a lifetime goes.
  virtual Stream HostStream(Owner /*page*/) { return 0; }
  [[nodiscard]] virtual Stream DataCopyStream() const { return 0; }

  // For an eviction. A page that is not cached whole must be read before it is programmed.
  enum class Cached : std::uint8_t { kInPart, kWhole };
  void WriteBack(MapPage map_page, Cached cached);
  void Prepare() { owed_.empty() ? MakeRoom() : Collect(); }

  [[nodiscard]] MapPage MapPageOf(Owner page) const { return page / entries_per_page_; }
  [[nodiscard]] Owner FirstEntryOf(MapPage map_page) const { return map_page * entries_per_page_; }
  [[nodiscard]] Owner EndOf(MapPage map_page) const {
    return std::min(FirstEntryOf(map_page + 1), logical_pages_);
  }
  // The translation pages of the host's pages, by which the papers size the directory.
  [[nodiscard]] std::uint64_t directory_entries() const {
    return DivideUp(geometry_.host_pages, entries_per_page_);
  }

 private:
  [[nodiscard]] Stream CopyStream(Owner owner) const final {
    return owner < logical_pages_ ? DataCopyStream() : kMapStream;
  }
  void OnMoved(Owner owner, PhysicalPage from) final;
  bool CatchUp() final;

  void LookUp(Owner page);
  void NoteChange(Owner page, PhysicalPage before, bool by_host);
  void Owe(MapPage map_page);
  void ReadMapPage(MapPage map_page);
  // Whether `allowed` accepts each entry that differs between the flash page and the map.
  [[nodiscard]] bool StoredCopyAgrees(MapPage map_page,
                                      const std::function<bool(Owner)>& allowed) const;

  const std::uint32_t entries_per_page_;
  const std::uint32_t logical_pages_;
  IndexSet behind_;      // Their copy in flash is not current.
  IndexSet owed_;        // To be programmed as soon as there is room.
  IndexSet owed_whole_;  // Those of `owed_` that need no read first.
  bool serving_host_ = false;
  Bytes buffer_;
};

}  // namespace flashbuf::nand
