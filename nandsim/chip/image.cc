#include "nandsim/chip/image.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>

#include "base/fail.h"
#include "base/sizes.h"
#include "nandsim/chip/image_codec.h"
#include "nandsim/chip/image_header.h"

namespace flashbuf::nand {
namespace {

constexpr std::uint64_t kStateAt = kHeaderSize;
constexpr std::uint64_t kCacheRecordsAt = kStateAt + StateRecord::kSize;
constexpr std::uint64_t kBlockRecordsAt = kCacheRecordsAt + kCacheEntries * CacheRecord::kSize;
constexpr std::uint64_t kPartAlignment = 4 * kKiB;
constexpr std::uint64_t kScanChunk = 64 * kKiB;
// Keeps sequence numbers far from wrapping round, whatever a file claims.
constexpr Sequence kSequenceLimit = Sequence{1} << 62;

// Zero where the kernel does not say, which makes every unclean end count as a crash of the host.
std::uint64_t BootId() {
  static const std::uint64_t id = [] {
    std::string text;
    std::ifstream("/proc/sys/kernel/random/boot_id") >> text;
    return text.empty() ? 0 : Checksum(AsBytes(text));
  }();
  return id;
}

// The first offset from `offset` on that is not in a hole, as far as the file system can tell.
std::uint64_t SkipHole(const HostFile& file, std::uint64_t offset) {
  const off_t found = ::lseek(file.descriptor(), static_cast<off_t>(offset), SEEK_DATA);
  if (found >= 0) return static_cast<std::uint64_t>(found);
  return errno == ENXIO ? UINT64_MAX : offset;
}

Blueprint ReadHeader(const HostFile& file, BlueprintCheck check) {
  const std::string name = file.path().string();
  if (!Image::Recognises(file)) Fail(ErrorKind::kDamaged, "{} is not a flashbuf NAND image", name);
  Bytes header(kCacheRecordsAt);
  if (file.Read(0, header) < header.size()) {
    Fail(ErrorKind::kDamaged, "{} is truncated: it ends within its header", name);
  }
  return DecodeHeader(ByteView(header).first(kHeaderSize), name, check);
}

bool IsPlausible(const BlockRecord& block, const Geometry& geometry) {
  return block.erased_at < kSequenceLimit && block.programmed <= geometry.pages_per_block;
}

bool IsPlausible(const SpareRecord& spare, const Geometry& geometry) {
  return spare.sequence < kSequenceLimit &&
         (spare.owner == kNone || spare.owner < geometry.owners());
}

bool IsPlausible(const CacheRecord& entry, const Geometry& geometry) {
  return entry.stamp < kSequenceLimit && entry.page < geometry.host_pages &&
         entry.slot < kCacheSlots && entry.tag.cause <= Cause::kWearLevelling &&
         entry.tag.lifetime <= Lifetime::kExtreme;
}

}  // namespace

std::unique_ptr<Image> Image::Create(const std::filesystem::path& path,
                                     const Blueprint& blueprint) {
  Bytes start = EncodeHeader(blueprint);
  ByteWriter(start).Raw(EncodeRecord(StateRecord{}, kStateAt));
  HostFile file(path, O_RDWR | O_CREAT);
  file.Lock(true);
  if (file.Size() != 0) {
    Fail(ErrorKind::kInvalidArgument, "cannot create an image at {}: the file is not empty",
         path.string());
  }
  try {
    file.Write(0, start);
    if (blueprint.config.host_sync) {
      file.Sync();
      SyncParentDirectory(path);
    }
    // Finds out now whether the host allows a file of this length.
    file.Truncate(Layout(blueprint.geometry()).size);
  } catch (const Error&) {
    file.Truncate(0);
    throw;
  }
  return std::make_unique<Image>(std::move(file), blueprint, Access::kReadWrite);
}

std::unique_ptr<Image> Image::Open(const std::filesystem::path& path, const DeviceConfig& config,
                                   Access access, BlueprintCheck check) {
  HostFile file(path, access == Access::kReadWrite ? O_RDWR : O_RDONLY);
  file.Lock(access == Access::kReadWrite);
  Blueprint blueprint = ReadHeader(file, check);
  blueprint.config.host_sync = config.host_sync;
  blueprint.config.wears_out = config.wears_out;
  blueprint.config.faults = config.faults;
  return std::make_unique<Image>(std::move(file), std::move(blueprint), access);
}

bool Image::Recognises(const HostFile& file) {
  std::array<std::byte, kImageMagic.size()> start{};
  if (file.Read(0, start) == start.size() && AsText(start) == kImageMagic) return true;
  // The state record's checksum gives away an image whose first bytes are damaged.
  std::array<std::byte, StateRecord::kSize> state{};
  return file.Read(kStateAt, state) == state.size() &&
         DecodeRecord<StateRecord>(state, kStateAt).has_value();
}

Image::Layout::Layout(const Geometry& geometry)
    : spares(RoundUp(kBlockRecordsAt + std::uint64_t{geometry.blocks} * BlockRecord::kSize,
                     kPartAlignment)),
      slots(RoundUp(spares + std::uint64_t{geometry.physical_pages()} * SpareRecord::kSize,
                    kPartAlignment)),
      pages(RoundUp(slots + std::uint64_t{kCacheSlots} * geometry.page_size, kPartAlignment)),
      size(pages + std::uint64_t{geometry.physical_pages()} * geometry.page_size) {}

Image::Image(HostFile file, Blueprint blueprint, Access access)
    : file_(std::move(file)),
      blueprint_(std::move(blueprint)),
      geometry_(blueprint_.geometry()),
      layout_(geometry_),
      access_(access),
      state_at_open_(ReadState()),
      host_restarted_(state_at_open_.phase == Phase::kOpen &&
                      (BootId() == 0 || state_at_open_.boot != BootId())) {
  const std::uint64_t size = file_.Size();
  if (size >= layout_.size) return;
  if (state_at_open_.phase != Phase::kForming) {
    Fail(ErrorKind::kDamaged, "{} is truncated: it has {} of its {} bytes", file_.path().string(),
         size, layout_.size);
  }
  if (writable()) file_.Truncate(layout_.size);
}

void Image::Sync() {
  if (!blueprint_.config.host_sync) return;
  // The kernel may drop the data that it could not write, and then let a second sync succeed.
  sync_failed_ = true;
  file_.Sync();
  sync_failed_ = false;
}

void Image::WriteState(StateRecord state) {
  state.boot = BootId();
  file_.Write(kStateAt, EncodeRecord(state, kStateAt));
}

StateRecord Image::ReadState() const {
  std::array<std::byte, StateRecord::kSize> bytes{};
  ReadAt(kStateAt, bytes);
  const std::optional<StateRecord> state = DecodeRecord<StateRecord>(bytes, kStateAt);
  if (!state || state->phase > Phase::kPowerCut || state->durable >= kSequenceLimit) {
    FailDamaged("its state record fails its check");
  }
  return *state;
}

template <typename Record>
std::uint64_t Image::OffsetOf(std::uint32_t index) const {
  std::uint64_t start = layout_.spares;
  if constexpr (std::is_same_v<Record, BlockRecord>) start = kBlockRecordsAt;
  if constexpr (std::is_same_v<Record, CacheRecord>) start = kCacheRecordsAt;
  return start + std::uint64_t{index} * Record::kSize;
}

template <typename Record>
Record Image::Decode(std::uint32_t index, ByteView bytes) const {
  const std::optional<Record> record = DecodeRecord<Record>(bytes, OffsetOf<Record>(index));
  if (!record || !IsPlausible(*record, geometry_)) {
    FailDamaged(fmt::format("{} {} fails its check", Record::kName, index));
  }
  return *record;
}

template <typename Record>
void Image::Write(std::uint32_t index, const Record& record) {
  const std::uint64_t offset = OffsetOf<Record>(index);
  file_.Write(offset, EncodeRecord(record, offset));
}

template <typename Record>
void Image::Clear(std::uint32_t index) {
  file_.Write(OffsetOf<Record>(index), std::array<std::byte, Record::kSize>{});
}

template <typename Record>
void Image::ForEach(std::uint32_t first, std::uint32_t count, const Visitor<Record>& visit) const {
  const std::uint64_t start = OffsetOf<Record>(0);
  const std::uint64_t end = OffsetOf<Record>(first + count);
  Bytes chunk;
  for (std::uint64_t offset = OffsetOf<Record>(first); offset < end; offset += chunk.size()) {
    if (end - offset > kScanChunk) offset = SkipHole(file_, offset) / Record::kSize * Record::kSize;
    if (offset >= end) return;
    chunk.resize(AtMost(kScanChunk, end - offset));
    ReadAt(offset, chunk);
    auto index = static_cast<std::uint32_t>((offset - start) / Record::kSize);
    for (std::size_t at = 0; at < chunk.size(); at += Record::kSize, ++index) {
      const ByteView bytes = ByteView(chunk).subspan(at, Record::kSize);
      if (!IsZero(bytes)) visit(index, Decode<Record>(index, bytes));
    }
  }
}

template void Image::Write(std::uint32_t, const BlockRecord&);
template void Image::Write(std::uint32_t, const SpareRecord&);
template void Image::Write(std::uint32_t, const CacheRecord&);
template void Image::Clear<SpareRecord>(std::uint32_t);
template void Image::Clear<CacheRecord>(std::uint32_t);
template void Image::ForEach(std::uint32_t, std::uint32_t, const Visitor<BlockRecord>&) const;
template void Image::ForEach(std::uint32_t, std::uint32_t, const Visitor<SpareRecord>&) const;
template void Image::ForEach(std::uint32_t, std::uint32_t, const Visitor<CacheRecord>&) const;

SpareRecord Image::ReadSpare(PhysicalPage page) const {
  std::array<std::byte, SpareRecord::kSize> bytes{};
  ReadAt(OffsetOf<SpareRecord>(page), bytes);
  return Decode<SpareRecord>(page, bytes);
}

void Image::ReadAt(std::uint64_t offset, ByteSpan out) const {
  // Zeros past the end of the file fail every check that real bytes would have had to pass.
  ClearBytes(out.subspan(file_.Read(offset, out)));
}

void Image::Verify() const {
  (void)ReadHeader(file_, [](const Blueprint&) {});  // Its values were checked at the open.
  (void)ReadState();
  ForEach<CacheRecord>(0, kCacheEntries, [](std::uint32_t, const CacheRecord&) {});
  ForEach<BlockRecord>(0, geometry_.blocks, [](std::uint32_t, const BlockRecord&) {});
  ForEach<SpareRecord>(0, geometry_.physical_pages(), [](std::uint32_t, const SpareRecord&) {});
}

void Image::FailDamaged(std::string_view what) const {
  Fail(ErrorKind::kDamaged, "{} is damaged: {}", file_.path().string(), what);
}

}  // namespace flashbuf::nand
