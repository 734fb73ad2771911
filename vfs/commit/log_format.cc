#include "vfs/commit/log_format.h"

#include <algorithm>

#include "base/byte_io.h"
#include "base/checksum.h"
#include "base/fail.h"

namespace flashbuf {
namespace {

constexpr std::string_view kLogMagic = "fb-log\r\n";
constexpr std::size_t kChecksummedSuperblockSize = 120;

}  // namespace

Bytes EncodeSuperblock(const Superblock& superblock) {
  Bytes block;
  ByteWriter writer(block);
  writer.Raw(AsBytes(kLogMagic));
  writer.Fixed(superblock.version);
  writer.Fixed(superblock.generation);
  writer.Fixed(superblock.salt);
  writer.Fixed(superblock.page_size);
  writer.Fixed(superblock.block_size);
  writer.Fixed(superblock.segment_blocks);
  writer.Fixed(superblock.tail);
  writer.Fixed(superblock.before_tail);
  writer.Fixed(superblock.file.size);
  writer.Raw(superblock.file.prefix);
  writer.Fixed(superblock.inode);
  writer.Fixed(superblock.home_mark);
  block.resize(kChecksummedSuperblockSize);
  writer.Fixed(Checksum(block));
  block.resize(superblock.block_size);
  return block;
}

std::optional<Superblock> DecodeSuperblock(ByteView block) {
  const ByteView fields = block.first(kChecksummedSuperblockSize);
  ByteReader reader(fields);
  if (AsText(reader.Raw(kLogMagic.size())) != kLogMagic ||
      LoadLittle<std::uint64_t>(&block[fields.size()]) != Checksum(fields)) {
    return std::nullopt;
  }
  Superblock superblock{.version = reader.Fixed<std::uint32_t>()};
  if (superblock.version != Superblock::kUnmarkedVersion && !superblock.is_marked()) {
    Fail(ErrorKind::kDamaged, "the log has format version {}; this flashbuf reads up to version {}",
         superblock.version, Superblock::kMarkedVersion);
  }
  superblock.generation = reader.Fixed<std::uint32_t>();
  superblock.salt = reader.Fixed<std::uint64_t>();
  superblock.page_size = reader.Fixed<std::uint32_t>();
  superblock.block_size = reader.Fixed<std::uint32_t>();
  superblock.segment_blocks = reader.Fixed<std::uint32_t>();
  superblock.tail = reader.Fixed<SegmentNumber>();
  superblock.before_tail = reader.Fixed<std::uint64_t>();
  superblock.file.size = reader.Fixed<std::uint64_t>();
  CopyBytes(reader.Raw(sizeof(Prefix)), superblock.file.prefix.data());
  superblock.inode = reader.Fixed<std::uint64_t>();
  superblock.home_mark = reader.Fixed<Mark>();
  if (superblock.block_size != block.size() || superblock.segment_blocks == 0 ||
      superblock.file.size > kMaxFileSize) {
    return std::nullopt;
  }
  return superblock;
}

std::uint64_t StampBlock(const BlockHeader& header, std::uint64_t salt, ByteSpan block) {
  StoreLittle(&block[8], header.number);
  StoreLittle(&block[16], header.previous);
  StoreLittle(&block[24], header.unsynced);
  StoreLittle(&block[28], header.writer);
  const std::uint64_t checksum = Checksum(block.subspan(8), salt);
  StoreLittle(&block[0], checksum);
  return checksum;
}

std::optional<BlockHeader> CheckBlock(ByteView block, std::uint64_t salt) {
  const auto checksum = LoadLittle<std::uint64_t>(&block[0]);
  if (checksum != Checksum(block.subspan(8), salt)) return std::nullopt;
  return BlockHeader{LoadLittle<BlockNumber>(&block[8]), LoadLittle<std::uint64_t>(&block[16]),
                     LoadLittle<std::uint32_t>(&block[24]), LoadLittle<std::uint32_t>(&block[28]),
                     checksum};
}

}  // namespace flashbuf
