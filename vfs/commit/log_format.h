// The bytes of a log file: two superblocks, then slots that each hold one segment of blocks. A
// block counts only if it continues the chain of checksums from the superblock's tail. The layout
// is in docs/formats/log.md.
#pragma once

#include <flashbuf/bytes.h>

#include <array>
#include <optional>

namespace flashbuf {

using BlockNumber = std::uint64_t;
using SegmentNumber = std::uint32_t;

// A file's first bytes, which the seal displaces while the file has a log.
using Prefix = std::array<std::byte, 16>;

// What is known about a file apart from its pages.
struct FileSummary {
  std::uint64_t size = 0;
  Prefix prefix{};

  bool operator==(const FileSummary&) const = default;
};

// SQLite's own limit is about 2^48 bytes; page numbers of 32 bits reach this far.
inline constexpr std::uint64_t kMaxFileSize = 8192 * kGiB;

// Ties the states of a log and its home file to one another; seal_writer.h says how. Only the low
// 31 bits are stored.
using Mark = std::uint32_t;

// Marks wrap round, so the nearer way counts.
[[nodiscard]] constexpr bool IsLaterMark(Mark mark, Mark than) {
  return static_cast<std::int32_t>((mark - than) << 1) > 0;
}

struct Superblock {
  // A log on NAND has no use for marks, since its two files are never copied apart.
  static constexpr std::uint32_t kUnmarkedVersion = 1;
  static constexpr std::uint32_t kMarkedVersion = 2;

  std::uint32_t version = kUnmarkedVersion;
  std::uint64_t salt = 0;        // Random for each log. Seeds the checksums of its blocks.
  std::uint32_t generation = 0;  // Counts the superblocks written.
  std::uint32_t page_size = 0;
  std::uint32_t block_size = 0;
  std::uint32_t segment_blocks = 0;
  SegmentNumber tail = 0;         // The oldest segment that recovery needs.
  std::uint64_t before_tail = 0;  // The checksum that its first block continues.
  FileSummary file;
  std::uint64_t inode = 0;  // The home file's, by which a renamed one finds its log.
  Mark home_mark = 0;       // The home file must be this new.

  [[nodiscard]] bool is_marked() const { return version == kMarkedVersion; }
  [[nodiscard]] std::uint32_t log_id() const { return static_cast<std::uint32_t>(salt); }
  [[nodiscard]] std::uint64_t segment_size() const {
    return std::uint64_t{segment_blocks} * block_size;
  }
  [[nodiscard]] std::uint64_t SlotOffset(std::uint64_t slot) const {
    return 2 * block_size + slot * segment_size();
  }
  [[nodiscard]] std::uint64_t BlockOffset(std::uint32_t slot, BlockNumber block) const {
    return SlotOffset(slot) + block % segment_blocks * block_size;
  }
  [[nodiscard]] BlockNumber FirstBlock(SegmentNumber segment) const {
    return BlockNumber{segment} * segment_blocks;
  }
};

[[nodiscard]] Bytes EncodeSuperblock(const Superblock& superblock);
// Nothing if the block is torn or is no superblock. Throws kDamaged for an unknown version.
[[nodiscard]] std::optional<Superblock> DecodeSuperblock(ByteView block);

struct BlockHeader {
  static constexpr std::size_t kSize = 32;

  BlockNumber number = 0;
  std::uint64_t previous = 0;  // The checksum of the block before.
  std::uint32_t unsynced = 0;  // How many blocks before this one were not yet durable.
  std::uint32_t writer = 0;    // Random for each open, so that no block is ever written twice.
  std::uint64_t checksum = 0;
};

// Writes `header`, with its checksum worked out, over the start of `block`. Returns the checksum.
std::uint64_t StampBlock(const BlockHeader& header, std::uint64_t salt, ByteSpan block);
[[nodiscard]] std::optional<BlockHeader> CheckBlock(ByteView block, std::uint64_t salt);

// A block holds fragments of records, each led by a varint: its size, then these two bits.
inline constexpr std::uint64_t kFirstFragment = 2;
inline constexpr std::uint64_t kLastFragment = 1;
inline constexpr std::size_t kMaxFragmentHeader = 3;

}  // namespace flashbuf
