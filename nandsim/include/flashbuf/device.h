#pragma once

#include <flashbuf/bytes.h>
#include <flashbuf/device_config.h>
#include <flashbuf/device_stats.h>

#include <filesystem>
#include <memory>
#include <span>
#include <vector>

namespace flashbuf {

using LogicalPage = std::uint64_t;

struct PageRange {
  LogicalPage first = 0;
  std::uint64_t count = 0;
};

// How soon written data will die. Each lifetime fills erase blocks of its own, if the FTL can.
enum class Lifetime : std::uint8_t { kUnknown, kShort, kMedium, kLong, kExtreme };

struct WriteTag {
  Cause cause = Cause::kWriteBack;
  Lifetime lifetime = Lifetime::kUnknown;
};

enum class Access : std::uint8_t { kReadOnly, kReadWrite };

// Erase counts: of the block that holds a page (`min` if it has none), and over all good blocks.
struct EraseCounts {
  std::uint32_t of_page = 0;
  std::uint32_t min = 0;
  std::uint32_t max = 0;
};

// A block device: a write cache over an FTL over an emulated NAND chip. Thread-safe.
//
// A page is written whole or not at all. A killed process loses no write that returned. A power cut
// keeps or drops each write since the last sync that covered it; after one, every call but
// the const ones throws kIo until the image is opened again.
class Device {
 public:
  // Makes a sparse image at `path`, which must be absent or empty. A crash leaves it empty or
  // whole.
  [[nodiscard]] static std::unique_ptr<Device> Create(const std::filesystem::path& path,
                                                      const DeviceConfig& config);
  // Throws kBusy if the image is open elsewhere, kDamaged if it is damaged or not an image.
  [[nodiscard]] static std::unique_ptr<Device> Open(const std::filesystem::path& path,
                                                    const DeviceConfig& config, Access access);
  // Keeps no data and ignores the byte spans that it is given, which may be empty.
  [[nodiscard]] static std::unique_ptr<Device> Counting(const DeviceConfig& config);
  // Whether the file starts as an image does, even if it is damaged there.
  [[nodiscard]] static bool IsImage(const std::filesystem::path& path);

  // Flushes, but cannot report a failure to do so.
  ~Device();

  // With the chip, capacity and FTL that are in effect.
  [[nodiscard]] const DeviceConfig& config() const;
  [[nodiscard]] std::uint32_t page_size() const;
  [[nodiscard]] std::uint64_t pages() const;
  // Of the image, whose lock it holds; -1 for a device that only counts.
  [[nodiscard]] int descriptor() const;

  // A page never written, or trimmed, reads as zeros. Damage throws kDamaged.
  void Read(LogicalPage page, ByteSpan out);
  // Into the cache, where writes to one page merge. Throws kReadOnly on a worn-out device.
  void Write(LogicalPage page, ByteView bytes, WriteTag tag);
  // Past the cache, straight to the FTL, as trace replay needs.
  void WriteThrough(LogicalPage page, ByteView bytes, WriteTag tag);
  // Drops cached writes too. Only Flush and closing make a trim last: after a kill or a power cut
  // before then, a trimmed page may hold any of its earlier contents.
  void Trim(PageRange range);
  void Sync();
  // Leaves the cached writes to other pages where they are.
  void Sync(std::span<const PageRange> ranges);
  // Syncs, and programs what only the controller's RAM holds: trims and the FTL's cached map.
  void Flush();

  // For benchmarks. Both leave every page reading as before, end with a Flush, and count as host
  // writes, so take the difference of two stats() to leave them out.
  // Writes zeros, in order, to every page that is not mapped.
  void Fill();
  // Rewrites random mapped pages until garbage collection is in its steady state.
  void Age(std::uint64_t seed);

  // Whether the page has been written and not trimmed since. Does no I/O.
  [[nodiscard]] bool IsMapped(LogicalPage page) const;

  // Whether the writes that were cached before this open may have been lost. Later opens say the
  // same until one of them has called Sync or Flush, so a recovery that is cut short runs again.
  [[nodiscard]] bool lost_power_before_open() const;
  // Reads every stored page and structure; throws kDamaged at the first bad one.
  void Verify();

  [[nodiscard]] DeviceStats stats() const;  // Counted since the open.
  [[nodiscard]] DeviceStats lifetime_stats() const;
  [[nodiscard]] Microseconds busy() const;  // The same as in stats(), but cheap.
  [[nodiscard]] std::vector<BlockStats> blocks() const;
  [[nodiscard]] EraseCounts WearOf(LogicalPage page) const;

 private:
  struct State;

  explicit Device(std::unique_ptr<State> state);
  [[nodiscard]] static std::unique_ptr<Device> From(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace flashbuf
