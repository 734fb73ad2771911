#pragma once

#include "nandsim/chip/index_set.h"
#include "nandsim/ftl/ftl.h"

namespace flashbuf::nand {

// Makes trims last. A trimmed page's old copies stay on the chip until their blocks are erased, and
// a scan would take them for current. So a bitmap of the unmapped pages is stored through the FTL,
// in logical pages past the host's, at the price of real programs.
class TrimTable {
 public:
  TrimTable(Chip& chip, PageMap& map);

  // Unmaps the pages that a scan of the chip has brought back.
  void Apply();
  void NoteTrim(Owner page) { changed_.Insert(page / geometry_.pages_per_trim_page()); }
  // Writes the parts of the table that have changed.
  void Save(Ftl& ftl);

 private:
  // The host pages that one page of the table covers.
  [[nodiscard]] PageRange Covered(std::uint32_t part) const;

  Chip& chip_;
  PageMap& map_;
  Geometry geometry_;
  IndexSet changed_;
};

}  // namespace flashbuf::nand
