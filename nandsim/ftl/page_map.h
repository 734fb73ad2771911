#pragma once

#include "base/lazy_memory.h"
#include "nandsim/chip/geometry.h"

namespace flashbuf::nand {

// Which physical page holds the current copy of each owner, and the reverse. The emulator keeps
// this whole for every FTL; what a controller would hold is each FTL's modelled RAM.
class PageMap {
 public:
  explicit PageMap(const Geometry& geometry)
      : geometry_(geometry),
        pages_(geometry.owners()),
        owners_(geometry.physical_pages()),
        valid_(geometry.blocks) {}

  // Both give kNone if there is none.
  [[nodiscard]] PhysicalPage Find(Owner owner) const { return pages_[owner] - 1; }
  [[nodiscard]] Owner OwnerAt(PhysicalPage page) const { return owners_[page] - 1; }
  [[nodiscard]] bool Contains(Owner owner) const { return pages_[owner] != 0; }
  [[nodiscard]] std::uint32_t valid_pages(BlockId block) const { return valid_[block]; }

  // Both return the block that lost a valid page, or kNone.
  BlockId Bind(Owner owner, PhysicalPage page) {
    const BlockId loser = Unbind(owner);
    pages_[owner] = page + 1;
    owners_[page] = owner + 1;
    ++valid_[geometry_.BlockOf(page)];
    return loser;
  }
  BlockId Unbind(Owner owner) {
    const PhysicalPage page = Find(owner);
    if (page == kNone) return kNone;
    pages_[owner] = 0;
    owners_[page] = 0;
    const BlockId block = geometry_.BlockOf(page);
    --valid_[block];
    return block;
  }

 private:
  Geometry geometry_;
  // Each holds its value plus one, so that zero means none.
  LazyArray<PhysicalPage> pages_;
  LazyArray<Owner> owners_;
  LazyArray<std::uint16_t> valid_;
};

}  // namespace flashbuf::nand
