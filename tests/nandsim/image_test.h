#pragma once

#include <flashbuf/device.h>
#include <gtest/gtest.h>

#include "nandsim/chip/image_codec.h"
#include "nandsim/chip/image_header.h"
#include "nandsim/chip/image_records.h"
#include "tests/nandsim/workload.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {

using After = Expectation::After;

// A device in an image of its own.
class ImageTest : public ::testing::Test {
 protected:
  void Create() {
    device_.reset();
    std::filesystem::remove(path_);
    device_ = Device::Create(path_, config_);
  }

  void Reopen(Access access = Access::kReadWrite) {
    device_.reset();
    device_ = Device::Open(path_, config_, access);
  }

  // Opens an image that has these bytes instead.
  void Restore(const std::string& bytes, Access access = Access::kReadWrite) {
    device_.reset();
    // Some file systems flush a file that is truncated and written again.
    std::filesystem::remove(path_);
    WriteFile(path_, bytes);
    Reopen(access);
  }

  // The image as it would seem once the host has restarted.
  static std::string Rebooted(std::string bytes) {
    constexpr std::size_t kSize = nand::StateRecord::kSize;
    nand::StateRecord state =
        nand::DecodeRecord<nand::StateRecord>(AsBytes(bytes).subspan(nand::kHeaderSize, kSize),
                                              nand::kHeaderSize)
            .value_or(nand::StateRecord{});
    ++state.boot;
    return bytes.replace(nand::kHeaderSize, kSize,
                         AsText(nand::EncodeRecord(state, nand::kHeaderSize)));
  }

  [[nodiscard]] DeviceCounters counters() const { return device_->stats().counters; }

  TempDir directory_;
  std::filesystem::path path_ = directory_ / "disk.nand";
  DeviceConfig config_ = TinyConfig();
  std::unique_ptr<Device> device_;
};

[[nodiscard]] inline std::uint64_t Programs(const DeviceCounters& counters, Cause cause) {
  return counters.programs_by_cause[static_cast<std::size_t>(cause)];
}

}  // namespace flashbuf::testing
