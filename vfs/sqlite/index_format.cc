#include "vfs/sqlite/index_format.h"

#include <bit>

#include "base/sizes.h"

namespace flashbuf::sqlite {
namespace {

// All in the host's byte order.
struct IndexHeader {
  std::uint32_t version = 3007000;
  std::uint32_t unused = 0;
  std::uint32_t changes = 0;
  std::uint8_t is_set = 1;
  std::uint8_t big_endian_checksums = std::endian::native == std::endian::big ? 1 : 0;
  std::uint16_t page_size = 0;  // 1 stands for 65,536.
  FrameNumber frames = 0;
  std::uint32_t pages = 0;
  WalChecksum of_last_frame;
  WalSalt salt{};
  WalChecksum checksum;

  [[nodiscard]] WalChecksum Sum() const {
    WalChecksum sum;
    sum.Add(std::as_bytes(std::span(this, 1)).first(offsetof(IndexHeader, checksum)));
    return sum;
  }
  bool operator==(const IndexHeader&) const = default;
};

constexpr std::uint32_t kUnusedMark = 0xffffffff;

struct IndexStart {
  std::array<IndexHeader, 2> headers;
  FrameNumber checkpointed = 0;
  std::array<FrameNumber, 5> read_marks = {0, 0, kUnusedMark, kUnusedMark, kUnusedMark};
  std::array<std::byte, SQLITE_SHM_NLOCK> lock_bytes{};
  FrameNumber checkpoint_attempted = 0;
  std::uint32_t unused = 0;
};
static_assert(sizeof(IndexHeader) == 48 && sizeof(IndexStart) == 136);

// A region lists the pages of its frames, and has a hash table that leads to that list. The first
// region's list gives up its start to IndexStart.
struct IndexRegion {
  static constexpr std::size_t kFrames = 4096;
  static constexpr std::size_t kLostToStart = sizeof(IndexStart) / sizeof(std::uint32_t);

  std::array<std::uint32_t, kFrames> pages{};
  std::array<std::uint16_t, 2 * kFrames> table{};
};
static_assert(sizeof(IndexRegion) == kIndexRegion);

template <typename Object>
ByteView BytesOf(const Object& object) {
  return std::as_bytes(std::span(&object, 1));
}

// `index` counts frames from 0.
std::size_t RegionOfFrame(std::size_t index) {
  return (index + IndexRegion::kLostToStart) / IndexRegion::kFrames;
}

// Adds the frames from `known` on. Entries of a writer that gave up are cleared first.
void AddToRegion(IndexRegion& region, std::size_t number, std::span<const Frame> frames,
                 std::size_t known) {
  const std::size_t skipped = number == 0 ? IndexRegion::kLostToStart : 0;
  const std::size_t first = number * IndexRegion::kFrames + skipped - IndexRegion::kLostToStart;
  const std::size_t kept = std::max(known, first) - first;
  for (std::uint16_t& entry : region.table) {
    if (entry > kept) entry = 0;
  }
  std::fill(region.pages.begin() + skipped + kept, region.pages.end(), 0);
  for (std::size_t i = kept; skipped + i < IndexRegion::kFrames && first + i < frames.size(); ++i) {
    const std::uint32_t page = frames[first + i].page + 1;
    region.pages[skipped + i] = page;
    std::size_t bucket = page * 383 % region.table.size();
    while (region.table[bucket] != 0) bucket = (bucket + 1) % region.table.size();
    region.table[bucket] = static_cast<std::uint16_t>(i + 1);
  }
}

}  // namespace

std::optional<IndexState> ReadIndexState(const WalIndex& index) {
  IndexStart start;
  const IndexHeader& header = start.headers[0];
  if (index.Size() == 0 ||
      index.file().Read(index.PlaceOf(0), std::as_writable_bytes(std::span(&start, 1))) <
          sizeof start ||
      header != start.headers[1] || header.is_set == 0 || header.checksum != header.Sum()) {
    return std::nullopt;
  }
  return IndexState{header.frames, start.checkpointed};
}

void ResetIndex(WalIndex& index) {
  (void)index.Covers(kIndexRegion, true);
  IndexHeader header{.salt = RandomSalt()};
  header.checksum = header.Sum();
  index.file().Write(index.PlaceOf(0), BytesOf(IndexStart{{header, header}}));
}

void MakeRoomInIndex(IndexView& view, std::size_t frames) {
  (void)view.Map(RegionOfFrame(frames), /*extend=*/true);
}

void PublishFrames(IndexView& view, std::span<const Frame> frames, std::size_t known,
                   const WalSigner& signer, std::size_t page_size) noexcept {
  for (std::size_t region = RegionOfFrame(known); region <= RegionOfFrame(frames.size() - 1);
       ++region) {
    AddToRegion(*reinterpret_cast<IndexRegion*>(view.Map(region, false)), region, frames, known);
  }
  IndexHeader header{.changes = static_cast<std::uint32_t>(frames.size()),
                     .page_size = static_cast<std::uint16_t>(page_size | page_size >> 16),
                     .frames = static_cast<FrameNumber>(frames.size()),
                     .pages = frames.back().commit_pages,
                     .of_last_frame = signer.checksum(),
                     .salt = signer.salt()};
  header.checksum = header.Sum();
  // Readers take the first copy first.
  for (const std::size_t copy : {1, 0}) {
    Fence();
    CopyBytes(BytesOf(header), view.Map(0, false) + copy * sizeof header);
  }
}

void CopyIndex(const WalIndex& from, WalIndex& to, bool only_header) {
  const std::uint64_t size = only_header ? sizeof(IndexStart) : from.Size();
  (void)to.Covers(RoundUp(size, kIndexRegion), true);
  Bytes bytes(AtMost(kIndexRegion, size));
  for (std::uint64_t offset = 0; offset < size; offset += bytes.size()) {
    const std::size_t count = from.file().Read(from.PlaceOf(offset), bytes);
    to.file().Write(to.PlaceOf(offset), ByteView(bytes).first(count));
  }
}

}  // namespace flashbuf::sqlite
