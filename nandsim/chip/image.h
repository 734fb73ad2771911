#pragma once

#include <functional>
#include <memory>

#include "base/host_file.h"
#include "nandsim/chip/geometry.h"
#include "nandsim/chip/image_records.h"

namespace flashbuf::nand {

inline constexpr std::uint32_t kCacheEntries = 256;
// One more than the entries, so that new bytes never overwrite the ones that they replace.
inline constexpr std::uint32_t kCacheSlots = kCacheEntries + 1;

// The file that holds a device: where each part lies, and whether its checksum holds. A record lies
// within one sector, so it is written whole or not at all. A record of zeros is absent; any other
// that fails its checksum throws kDamaged.
class Image {
 public:
  template <typename Record>
  using Visitor = std::function<void(std::uint32_t index, const Record& record)>;

  [[nodiscard]] static std::unique_ptr<Image> Create(const std::filesystem::path& path,
                                                     const Blueprint& blueprint);
  // Takes from `config` only what an image does not remember.
  [[nodiscard]] static std::unique_ptr<Image> Open(const std::filesystem::path& path,
                                                   const DeviceConfig& config, Access access,
                                                   BlueprintCheck check);
  [[nodiscard]] static bool Recognises(const HostFile& file);

  Image(HostFile file, Blueprint blueprint, Access access);

  [[nodiscard]] const Blueprint& blueprint() const { return blueprint_; }
  [[nodiscard]] int descriptor() const { return file_.descriptor(); }
  [[nodiscard]] bool writable() const { return access_ == Access::kReadWrite; }
  [[nodiscard]] const StateRecord& state_at_open() const { return state_at_open_; }
  // Whether the image was left open and the host has restarted since, so that any sector written
  // after the last sync may be missing.
  [[nodiscard]] bool host_restarted() const { return host_restarted_; }
  [[nodiscard]] bool lost_power() const {
    return host_restarted_ || state_at_open_.lost_power || state_at_open_.phase == Phase::kPowerCut;
  }
  [[nodiscard]] bool sync_failed() const { return sync_failed_; }

  // Does nothing with `host_sync` off.
  void Sync();
  void WriteState(StateRecord state);

  // Defined for BlockRecord, SpareRecord and CacheRecord.
  template <typename Record>
  void Write(std::uint32_t index, const Record& record);
  template <typename Record>
  void Clear(std::uint32_t index);
  // Calls `visit` in order for each record that is present.
  template <typename Record>
  void ForEach(std::uint32_t first, std::uint32_t count, const Visitor<Record>& visit) const;
  // Throws kDamaged if the record is absent.
  [[nodiscard]] SpareRecord ReadSpare(PhysicalPage page) const;

  void ReadPage(PhysicalPage page, ByteSpan out) const { ReadAt(PageAt(layout_.pages, page), out); }
  void WritePage(PhysicalPage page, ByteView bytes) {
    file_.Write(PageAt(layout_.pages, page), bytes);
  }
  void ReadSlot(std::uint32_t slot, ByteSpan out) const {
    ReadAt(PageAt(layout_.slots, slot), out);
  }
  void WriteSlot(std::uint32_t slot, ByteView bytes) {
    file_.Write(PageAt(layout_.slots, slot), bytes);
  }

  // Checks the header and every record again.
  void Verify() const;
  [[noreturn]] void FailDamaged(std::string_view what) const;

 private:
  // Where the parts start whose place depends on the geometry.
  struct Layout {
    explicit Layout(const Geometry& geometry);

    std::uint64_t spares;
    std::uint64_t slots;
    std::uint64_t pages;
    std::uint64_t size;
  };

  template <typename Record>
  [[nodiscard]] Record Decode(std::uint32_t index, ByteView bytes) const;
  template <typename Record>
  [[nodiscard]] std::uint64_t OffsetOf(std::uint32_t index) const;
  [[nodiscard]] std::uint64_t PageAt(std::uint64_t start, std::uint32_t index) const {
    return start + std::uint64_t{index} * geometry_.page_size;
  }
  void ReadAt(std::uint64_t offset, ByteSpan out) const;
  [[nodiscard]] StateRecord ReadState() const;

  HostFile file_;
  Blueprint blueprint_;
  Geometry geometry_;
  Layout layout_;
  Access access_;
  StateRecord state_at_open_;
  bool host_restarted_;
  bool sync_failed_ = false;
};

}  // namespace flashbuf::nand
