#pragma once

#include <flashbuf/device.h>
#include <flashbuf/error.h>

#include <memory>

#include "nandsim/chip/chip.h"
#include "nandsim/ftl/ftl.h"
#include "nandsim/trim_table.h"
#include "nandsim/write_cache.h"

namespace flashbuf::nand {

// Joins the write cache, the FTL and the chip. Each call is that of Device, without its lock.
class Controller {
 public:
  // Without an image it only counts.
  Controller(Blueprint blueprint, std::unique_ptr<Image> image);
  Controller(const Controller&) = delete;
  Controller& operator=(const Controller&) = delete;
  ~Controller();

  // Runs `call` if the device is alive, and sees a power cut within it through.
  template <typename Call>
  void Serve(Call call) {
    if (!chip_.powered() || (image_ && image_->sync_failed())) FailStopped();
    try {
      call();
    } catch (...) {
      if (!chip_.powered()) FinishPowerCut();
      throw;
    }
  }

  void Read(LogicalPage page, ByteSpan out);
  void Write(LogicalPage page, ByteView bytes, WriteTag tag);
  void WriteThrough(LogicalPage page, ByteView bytes, WriteTag tag);
  void Trim(PageRange range);
  void Sync(std::span<const PageRange> ranges);
  void Flush();
  void Fill();
  void Age(std::uint64_t seed);
  void Verify();

  [[nodiscard]] const DeviceConfig& config() const { return blueprint_.config; }
  [[nodiscard]] const Geometry& geometry() const { return chip_.geometry(); }
  [[nodiscard]] int descriptor() const { return image_ ? image_->descriptor() : -1; }
  [[nodiscard]] PageRange all_pages() const { return {0, geometry().host_pages}; }
  [[nodiscard]] bool lost_power_before_open() const;
  [[nodiscard]] bool IsMapped(LogicalPage page) const;
  [[nodiscard]] DeviceCounters counters_since_open() const;
  [[nodiscard]] Microseconds busy_since_open() const {
    const DeviceCounters& now = chip_.counters();
    return chip_.TimeOf(now.reads - counters_at_open_.reads,
                        now.programs - counters_at_open_.programs,
                        now.erases - counters_at_open_.erases);
  }
  [[nodiscard]] DeviceCounters lifetime_counters() const { return chip_.Priced(chip_.counters()); }
  [[nodiscard]] DeviceStats Stats(const DeviceCounters& counters) const;
  [[nodiscard]] std::vector<BlockStats> blocks() const;
  [[nodiscard]] EraseCounts WearOf(LogicalPage page) const;

 private:
  void RebuildMap();
  void Program(Owner page, PageData data, WriteTag tag);
  void Translate(Owner page);
  void StoreEverything();
  void AcknowledgePowerLoss();
  void FinishPowerCut();
  // Runs `call`, but lets it fail for want of room: what it would have stored stays where it is.
  void IfThereIsRoom(const std::function<void()>& call);

  [[nodiscard]] bool IsForWantOfRoom(const Error& error) const;
  [[nodiscard]] bool read_only() const { return image_ && !image_->writable(); }
  [[nodiscard]] Owner CheckPage(LogicalPage page, std::size_t bytes) const;
  void CheckRange(PageRange range) const;
  void CheckWritable() const;
  [[noreturn]] void FailStopped() const;

  Blueprint blueprint_;
  std::unique_ptr<Image> image_;
  Chip chip_;
  PageMap map_;
  TrimTable trims_;
  WriteCache cache_;
  std::unique_ptr<Ftl> ftl_;
  DeviceCounters counters_at_open_;
};

}  // namespace flashbuf::nand
