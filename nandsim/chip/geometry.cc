#include "nandsim/chip/geometry.h"

#include <algorithm>

#include "base/fail.h"
#include "base/parse.h"

namespace flashbuf::nand {

void CheckBlockCount(std::uint64_t blocks, const ChipModel& chip) {
  const std::uint64_t most = std::min(kMaxBlocks, kMaxPages / chip.pages_per_block);
  if (blocks <= most) return;
  Fail(ErrorKind::kInvalidArgument,
       "the device is too large: it needs {} blocks, and the limit for this chip is {} ({})",
       blocks, most, FormatSize(most * chip.pages_per_block * chip.page_size));
}

Geometry WithHostPages(const ChipModel& chip, std::uint64_t host_pages) {
  if (host_pages == 0) Fail(ErrorKind::kInvalidArgument, "capacity: must be above zero");
  CheckBlockCount(DivideUp(host_pages, chip.pages_per_block), chip);
  return {chip.page_size, chip.pages_per_block, chip.blocks,
          static_cast<std::uint32_t>(host_pages)};
}

Geometry Blueprint::geometry() const {
  return WithHostPages(config.chip, config.capacity.value_or(0) / config.chip.page_size);
}

}  // namespace flashbuf::nand
