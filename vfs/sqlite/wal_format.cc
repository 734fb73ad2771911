#include "vfs/sqlite/wal_format.h"

#include <algorithm>
#include <bit>
#include <boost/endian/conversion.hpp>
#include <random>

#include "vfs/commit/delta.h"

namespace flashbuf::sqlite {
namespace {

constexpr std::uint32_t kWalMagic = 0x377f0682;  // Plus 1 if checksums read words big-endian.
constexpr std::uint32_t kWalVersion = 3007000;

void PutBigEndian(ByteSpan bytes, std::size_t offset, std::uint32_t value) {
  boost::endian::store_big_u32(reinterpret_cast<unsigned char*>(&bytes[offset]), value);
}

// Both kinds of header end with the checksum.
void EndWith(const WalChecksum& checksum, ByteSpan header) {
  PutBigEndian(header, header.size() - 8, checksum.words[0]);
  PutBigEndian(header, header.size() - 4, checksum.words[1]);
}

bool EndsWith(const WalChecksum& checksum, ByteView header) {
  return checksum.words[0] == BigEndianAt(header, header.size() - 8) &&
         checksum.words[1] == BigEndianAt(header, header.size() - 4);
}

}  // namespace

std::uint32_t BigEndianAt(ByteView bytes, std::size_t offset) {
  return boost::endian::load_big_u32(reinterpret_cast<const unsigned char*>(&bytes[offset]));
}

void WalChecksum::Add(ByteView bytes, std::endian order) {
  for (std::size_t at = 0; at < bytes.size(); at += 8) {
    std::array<std::uint32_t, 2> next{};
    std::memcpy(next.data(), &bytes[at], sizeof next);
    if (order != std::endian::native) {
      for (std::uint32_t& word : next) boost::endian::endian_reverse_inplace(word);
    }
    words[0] += next[0] + words[1];
    words[1] += next[1] + words[0];
  }
}

WalSalt RandomSalt() {
  std::random_device random;
  return std::bit_cast<WalSalt>(std::array<std::uint32_t, 2>{random(), random()});
}

WalSigner::WalSigner(std::size_t page_size) {
  PutBigEndian(header_, 0, kWalMagic + (std::endian::native == std::endian::big ? 1 : 0));
  PutBigEndian(header_, 4, kWalVersion);
  PutBigEndian(header_, 8, static_cast<std::uint32_t>(page_size));
  CopyBytes(RandomSalt(), &header_[16]);
  checksum_.Add(ByteView(header_).first(24));
  EndWith(checksum_, header_);
}

std::array<std::byte, kFrameHeaderSize> WalSigner::Sign(Frame frame, ByteView page) {
  std::array<std::byte, kFrameHeaderSize> header{};
  PutBigEndian(header, 0, frame.page + 1);
  PutBigEndian(header, 4, frame.commit_pages);
  CopyBytes(salt(), &header[8]);
  checksum_.Add(ByteView(header).first(8));
  checksum_.Add(page);
  EndWith(checksum_, header);
  return header;
}

WalSalt WalSigner::salt() const {
  WalSalt salt;
  CopyBytes(ByteView(header_).subspan(16, salt.size()), salt.data());
  return salt;
}

WalContents ScanWal(File& wal, FrameNumber limit) {
  std::array<std::byte, kWalHeaderSize> header{};
  if (limit == 0 || wal.Read(0, header) < header.size()) return {};
  const std::uint32_t magic = BigEndianAt(header, 0);
  const std::endian order = magic % 2 == 1 ? std::endian::big : std::endian::little;
  const std::uint32_t page_size = BigEndianAt(header, 8);
  WalChecksum checksum;
  checksum.Add(ByteView(header).first(24), order);
  if (magic / 2 != kWalMagic / 2 || !EndsWith(checksum, header) || page_size < 512 ||
      page_size > kMaxPageSize || !std::has_single_bit(page_size)) {
    return {};
  }

  WalContents contents{{page_size}, {}};
  std::size_t committed = 0;
  Bytes bytes(kFrameHeaderSize + page_size);
  const ByteView start = ByteView(bytes).first(kFrameHeaderSize);
  for (FrameNumber frame = 1; frame <= limit; ++frame) {
    if (wal.Read(contents.layout.StartOf(frame), bytes) < bytes.size()) break;
    checksum.Add(start.first(8), order);
    checksum.Add(ByteView(bytes).subspan(kFrameHeaderSize), order);
    if (!std::ranges::equal(start.subspan(8, 8), ByteView(header).subspan(16, 8)) ||
        !EndsWith(checksum, start) || BigEndianAt(start, 0) == 0) {
      break;
    }
    contents.frames.push_back({BigEndianAt(start, 0) - 1, BigEndianAt(start, 4)});
    if (contents.frames.back().commit_pages != 0) committed = frame;
  }
  contents.frames.resize(committed);
  return contents;
}

}  // namespace flashbuf::sqlite
