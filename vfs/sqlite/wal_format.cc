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

std::vector<Frame> WalScanner::Advance(const Read& read, FrameNumber limit) {
  if (layout_.page_size == 0 && !ReadHeader(read)) return {};
  std::vector<Frame> frames;
  const FrameNumber before = frames_;
  WalChecksum checksum = checksum_;
  Bytes bytes(kFrameHeaderSize + layout_.page_size);
  const ByteView start = ByteView(bytes).first(kFrameHeaderSize);
  for (FrameNumber frame = before + 1; frame <= limit; ++frame) {
    if (read(layout_.StartOf(frame), bytes) < bytes.size() ||
        !std::ranges::equal(start.subspan(8, salt_.size()), salt_)) {
      break;
    }
    checksum.Add(start.first(8), order_);
    checksum.Add(ByteView(bytes).subspan(kFrameHeaderSize), order_);
    if (!EndsWith(checksum, start) || BigEndianAt(start, 0) == 0) break;
    frames.push_back({BigEndianAt(start, 0) - 1, BigEndianAt(start, 4)});
    if (frames.back().commit_pages == 0) continue;
    frames_ = frame;
    checksum_ = checksum;
  }
  frames.resize(frames_ - before);
  return frames;
}

bool WalScanner::IsInCommitFrame(const Read& read, std::uint64_t offset) const {
  std::array<std::byte, 8> start{};
  (void)read(layout_.StartOf(layout_.PlaceOf(offset).frame), start);
  return BigEndianAt(start, 4) != 0;
}

bool WalScanner::ReadHeader(const Read& read) {
  std::array<std::byte, kWalHeaderSize> header{};
  if (read(0, header) < header.size()) return false;
  const std::uint32_t magic = BigEndianAt(header, 0);
  const std::uint32_t page_size = BigEndianAt(header, 8);
  order_ = magic % 2 == 1 ? std::endian::big : std::endian::little;
  checksum_ = {};
  checksum_.Add(ByteView(header).first(24), order_);
  if (magic / 2 != kWalMagic / 2 || !EndsWith(checksum_, header) || page_size < 512 ||
      page_size > kMaxPageSize || !std::has_single_bit(page_size)) {
    return false;
  }
  CopyBytes(ByteView(header).subspan(16, salt_.size()), salt_.data());
  layout_ = {page_size};
  return true;
}

WalContents ScanWal(File& wal, FrameNumber limit) {
  if (limit == 0) return {};
  WalScanner scanner;
  std::vector<Frame> frames =
      scanner.Advance([&](std::uint64_t at, ByteSpan out) { return wal.Read(at, out); }, limit);
  return {scanner.layout(), std::move(frames)};
}

}  // namespace flashbuf::sqlite
