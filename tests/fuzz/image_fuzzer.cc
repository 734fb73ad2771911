// NAND images. A fuzzer cannot guess checksums, so the input is a list of edits to a sound image.
// Its first byte picks the FTL, and says whether the checksums are then made to match. If they are
// not, the device must give the right data or report damage. If they are, it may hold anything, but
// must fail only with an Error and keep what it is then given.
#include <fcntl.h>
#include <flashbuf/device.h>
#include <flashbuf/error.h>
#include <sys/mman.h>

#include <cstdlib>
#include <map>
#include <random>

#include "nandsim/blueprint.h"
#include "nandsim/chip/image.h"
#include "nandsim/chip/image_codec.h"
#include "nandsim/chip/image_header.h"

namespace flashbuf::nand {
namespace {

constexpr std::uint32_t kPageSize = 512;
constexpr LogicalPage kPages = 40;
constexpr const char* kFuzzedFtls[] = {
    "page",           "block",           "log-block", "log-block:mode=fast",   "nftl",
    "dftl:entries=4", "cdftl:entries=4", "s-ftl",     "cftl:entries=4:cold=9", "cast:entries=4",
    "scftl:entries=8"};

std::string ScratchPath() {
  static const int descriptor = ::memfd_create("image", 0);
  return "/proc/self/fd/" + std::to_string(descriptor);
}

void StoreScratch(ByteView bytes) { HostFile(ScratchPath(), O_RDWR | O_TRUNC).Write(0, bytes); }

Bytes ReadPage(Device& device, LogicalPage page) {
  Bytes bytes(device.page_size());
  device.Read(page, bytes);
  return bytes;
}

// A run of equal records, or of pages, at the place that docs/formats/image.md gives.
struct Part {
  std::size_t start;
  std::size_t size;
  std::size_t count;

  [[nodiscard]] std::size_t At(std::size_t index) const { return start + index * size; }
  [[nodiscard]] std::size_t next() const { return RoundUp(At(count), 4 * kKiB); }
};

// An image as a kill leaves it, with collected blocks, trims and cached writes.
struct Sample {
  explicit Sample(const char* ftl) {
    DeviceConfig config{.chip = FindPreset("slc-512"),
                        .capacity = kPages * kPageSize,
                        .ftl = ftl,
                        .wear = "static:wear-gap=2",
                        .host_sync = false};
    config.chip.pages_per_block = 4;
    StoreScratch({});
    const auto device = Device::Create(ScratchPath(), config);
    std::mt19937 random(1);
    for (int step = 1; step <= 200; ++step) {
      const Bytes bytes(kPageSize, static_cast<std::byte>(step));
      device->Write(random() % kPages, bytes, {});
      if (step < 196) device->Sync();
      if (step != 180) continue;
      device->Trim({8, 6});
      device->Flush();
    }
    for (LogicalPage page = 0; page < kPages; ++page) contents.push_back(ReadPage(*device, page));
    const HostFile file(ScratchPath(), O_RDONLY);
    image.resize(file.Size());
    image.resize(file.Read(0, image));

    const std::size_t count = device->config().chip.blocks;
    blocks = {12 * kKiB, BlockRecord::kSize, count};
    spares = {blocks.next(), SpareRecord::kSize, 4 * count};
    slots = {spares.next(), kPageSize, kCacheSlots};
    pages = {slots.next(), kPageSize, 4 * count};
  }

  Bytes image;
  std::vector<Bytes> contents;
  Part blocks{}, spares{}, slots{}, pages{};
};

// Each edit is four bytes: the part, the record, the place in it, and the new value.
Bytes Edited(const Sample& sample, std::span<const std::uint8_t> edits, bool reseal) {
  const Part parts[] = {{0, kHeaderSize, 1},
                        {kHeaderSize, StateRecord::kSize, 1},
                        {4 * kKiB, CacheRecord::kSize, 8},
                        sample.blocks,
                        sample.spares,
                        sample.pages,
                        {sample.slots.start, kPageSize, 8}};
  Bytes image = sample.image;
  const auto record = [&](const Part& part, std::size_t index) {
    return ByteSpan(image).subspan(part.At(index), part.size);
  };
  for (; edits.size() >= 4; edits = edits.subspan(4)) {
    const Part& part = parts[edits[0] % std::size(parts)];
    const std::size_t index = edits[1] % part.count;
    record(part, index)[edits[2] % part.size] = std::byte{edits[3]};
    if (!reseal || part.start == sample.slots.start) continue;
    if (part.start < sample.spares.start) {
      Seal(record(part, index), part.At(index));
      continue;
    }
    const ByteSpan spare = record(sample.spares, index);
    const auto owner = LoadLittle<Owner>(&spare[16]);
    StoreLittle(&spare[8], Checksum(record(sample.pages, index), owner));
    Seal(spare, sample.spares.At(index));
  }
  return image;
}

// A forged header may describe a huge device, which is sound but slow.
bool IsSmall(ByteView image) {
  const Geometry geometry =
      DecodeHeader(image.first(kHeaderSize), "image", CheckBlueprint).geometry();
  return geometry.physical_pages() <= 4096;
}

void WriteAndReadBack(Device& device) {
  std::mt19937 random(2);
  std::map<LogicalPage, Bytes> written;
  for (int step = 1; step <= 40; ++step) {
    const LogicalPage page = random() % device.pages();
    written[page] = Bytes(device.page_size(), static_cast<std::byte>(step));
    device.WriteThrough(page, written[page], {});
    if (step % 8 != 0) continue;
    device.Trim({page, 1});
    written[page] = Bytes(device.page_size());
  }
  device.Flush();
  for (const auto& [page, bytes] : written) {
    if (ReadPage(device, page) != bytes) std::abort();
  }
}

void Exercise(const Sample& sample, bool forged) {
  auto device = Device::Open(ScratchPath(), {.host_sync = false}, Access::kReadWrite);
  for (LogicalPage page = 0; page < std::min(kPages, device->pages()); ++page) {
    try {
      if (ReadPage(*device, page) != sample.contents[page] && !forged) std::abort();
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kDamaged) std::abort();
    }
  }
  WriteAndReadBack(*device);
  device.reset();
  Device::Open(ScratchPath(), {}, Access::kReadOnly)->Verify();
}

}  // namespace
}  // namespace flashbuf::nand

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace flashbuf;
  static const std::vector<nand::Sample> samples(std::begin(nand::kFuzzedFtls),
                                                 std::end(nand::kFuzzedFtls));
  if (size == 0) return 0;
  const nand::Sample& sample = samples[data[0] / 2 % samples.size()];
  const bool forged = data[0] % 2 == 1;
  const Bytes image = nand::Edited(sample, {data + 1, size - 1}, forged);
  try {
    if (!nand::IsSmall(image)) return 0;
    nand::StoreScratch(image);
    nand::Exercise(sample, forged);
  } catch (const Error& error) {
    if (!forged && error.kind() != ErrorKind::kDamaged) std::abort();
  }
  return 0;
}
