// The vocabulary that the chip, the image and the FTLs share.
#pragma once

#include <flashbuf/bytes.h>

#include <cstdint>

namespace flashbuf::nand {

using BlockId = std::uint32_t;
using PhysicalPage = std::uint32_t;
// What a physical page holds. The host's logical pages come first, then the pages of the trim
// table, then an FTL's translation pages.
using Owner = std::uint32_t;
// Numbers the programs of a chip's life, from 1.
using Sequence = std::uint64_t;
// Names one of the blocks that an FTL keeps open, so that it can go on filling it after a restart.
using Stream = std::uint8_t;

// Pages of this stream survive a restart only if a readable page of another stream follows them in
// their block. An FTL can thereby make several programs count all at once.
inline constexpr Stream kProvisionalStream = 255;

// No block, page or owner.
inline constexpr std::uint32_t kNone = UINT32_MAX;

// A page on its way to the chip. Damage travels with the bytes, so that moving a damaged page
// neither stops the device nor passes the page off as sound.
struct PageData {
  ByteView bytes;
  bool damaged = false;
};

}  // namespace flashbuf::nand
