// SQLite's WAL file, as "Database File Format" gives it in section 4.1.
#pragma once

#include <flashbuf/policy.h>

#include <array>
#include <bit>
#include <functional>
#include <limits>
#include <optional>

#include "base/sizes.h"
#include "vfs/volume/volume.h"

namespace flashbuf::sqlite {

// Time in a WAL: a count of frames since it last restarted. The first frame is 1.
using FrameNumber = std::uint32_t;

inline constexpr std::size_t kWalHeaderSize = 32;
inline constexpr std::size_t kFrameHeaderSize = 24;

[[nodiscard]] std::uint32_t BigEndianAt(ByteView bytes, std::size_t offset);

struct Frame {
  std::uint32_t page = 0;          // From 0.
  std::uint32_t commit_pages = 0;  // The database's size on a commit frame, else 0.
};

// Where frames lie.
struct WalLayout {
  struct Place {
    FrameNumber frame = 0;
    std::size_t within = 0;  // From the start of its header.
  };

  std::size_t page_size = 0;

  // Requires: `offset` is past the WAL's header.
  [[nodiscard]] Place PlaceOf(std::uint64_t offset) const {
    const std::size_t frame_size = kFrameHeaderSize + page_size;
    return {static_cast<FrameNumber>((offset - kWalHeaderSize) / frame_size + 1),
            OffsetWithin(offset - kWalHeaderSize, frame_size)};
  }
  [[nodiscard]] std::uint64_t StartOf(FrameNumber frame) const {
    return kWalHeaderSize + std::uint64_t{frame - 1} * (kFrameHeaderSize + page_size);
  }
  [[nodiscard]] std::uint64_t PageOf(FrameNumber frame) const {
    return StartOf(frame) + kFrameHeaderSize;
  }
};

// The running checksum of a WAL, and that of the wal-index's header.
struct WalChecksum {
  void Add(ByteView bytes, std::endian order = std::endian::native);
  bool operator==(const WalChecksum&) const = default;

  std::array<std::uint32_t, 2> words{};
};

using WalSalt = std::array<std::byte, 8>;
[[nodiscard]] WalSalt RandomSalt();

// Makes the headers of a new WAL, one after another.
class WalSigner {
 public:
  explicit WalSigner(std::size_t page_size);

  [[nodiscard]] const std::array<std::byte, kWalHeaderSize>& header() const { return header_; }
  [[nodiscard]] std::array<std::byte, kFrameHeaderSize> Sign(Frame frame, ByteView page);
  [[nodiscard]] WalSalt salt() const;
  [[nodiscard]] WalChecksum checksum() const { return checksum_; }

 private:
  std::array<std::byte, kWalHeaderSize> header_{};
  WalChecksum checksum_;
};

// Follows the valid frames of a WAL as it grows, a whole commit at a time.
class WalScanner {
 public:
  // As File::Read.
  using Read = std::function<std::size_t(std::uint64_t offset, ByteSpan out)>;

  // The frames of the further commits that end by frame `limit`.
  [[nodiscard]] std::vector<Frame> Advance(
      const Read& read, FrameNumber limit = std::numeric_limits<FrameNumber>::max());

  // Where the bytes that it has relied on end. Zero until it has met a valid header.
  [[nodiscard]] std::uint64_t end() const {
    return layout_.page_size != 0 ? layout_.StartOf(frames_ + 1) : 0;
  }
  // These require a valid header.
  [[nodiscard]] const WalLayout& layout() const { return layout_; }
  [[nodiscard]] bool IsInCommitFrame(const Read& read, std::uint64_t offset) const;

 private:
  [[nodiscard]] bool ReadHeader(const Read& read);

  WalLayout layout_;
  std::endian order_ = std::endian::native;
  WalSalt salt_{};
  WalChecksum checksum_;
  FrameNumber frames_ = 0;
};

struct WalContents {
  WalLayout layout;
  std::vector<Frame> frames;
};

// The valid frames of `wal` up to its last commit, but no more than `limit`.
[[nodiscard]] WalContents ScanWal(File& wal, FrameNumber limit);

}  // namespace flashbuf::sqlite
