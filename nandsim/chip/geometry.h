#pragma once

#include <flashbuf/device_config.h>

#include "nandsim/chip/types.h"

namespace flashbuf::nand {

inline constexpr std::uint64_t kMaxBlocks = std::uint64_t{1} << 24;
inline constexpr std::uint64_t kMaxPages = std::uint64_t{1} << 31;

// The sizes of one device.
struct Geometry {
  std::uint32_t page_size = 0;
  std::uint32_t pages_per_block = 0;
  std::uint32_t blocks = 0;
  std::uint32_t host_pages = 0;

  [[nodiscard]] std::uint32_t physical_pages() const { return blocks * pages_per_block; }
  [[nodiscard]] BlockId BlockOf(PhysicalPage page) const { return page / pages_per_block; }
  [[nodiscard]] PhysicalPage FirstPageOf(BlockId block) const { return block * pages_per_block; }
  [[nodiscard]] std::uint32_t BlocksFor(std::uint32_t pages) const {
    return static_cast<std::uint32_t>(DivideUp(pages, pages_per_block));
  }

  // A page of the trim table is a sequence number and then one bit for each host page.
  [[nodiscard]] std::uint32_t pages_per_trim_page() const { return (page_size - 8) * 8; }
  [[nodiscard]] std::uint32_t trim_pages() const {
    return static_cast<std::uint32_t>(DivideUp(host_pages, pages_per_trim_page()));
  }
  // What an FTL is asked to store.
  [[nodiscard]] std::uint32_t logical_pages() const { return host_pages + trim_pages(); }
  [[nodiscard]] std::uint32_t logical_blocks() const { return BlocksFor(logical_pages()); }

  [[nodiscard]] std::uint32_t entries_per_map_page() const { return page_size / 4; }
  [[nodiscard]] std::uint32_t map_pages() const {
    return static_cast<std::uint32_t>(DivideUp(logical_pages(), entries_per_map_page()));
  }
  [[nodiscard]] std::uint32_t owners() const { return logical_pages() + map_pages(); }
};

// Both throw kInvalidArgument past a limit.
void CheckBlockCount(std::uint64_t blocks, const ChipModel& chip);
[[nodiscard]] Geometry WithHostPages(const ChipModel& chip, std::uint64_t host_pages);

// What is fixed when a device is made.
struct Blueprint {
  DeviceConfig config;  // With the block count, capacity, spare and names that are in effect.
  std::uint32_t factory_bad_blocks = 0;
  std::uint64_t factory_seed = 0;

  [[nodiscard]] Geometry geometry() const;
};

// Throws unless a blueprint that was read from an image can be used.
using BlueprintCheck = void (*)(const Blueprint&);

}  // namespace flashbuf::nand
