#pragma once

#include <flashbuf/device_config.h>

#include <random>

namespace flashbuf::nand {

// Decides which operations go wrong. Uses only the engine's raw output, which the C++ standard
// fixes, so that a seed means the same with every library.
class FaultInjector {
 public:
  // `age` keeps each opening of one image from repeating the same faults.
  FaultInjector(const Faults& faults, std::uint64_t age)
      : faults_(faults),
        random_(faults.seed ^ (age << 20) ^ (faults.power_cut_after.value_or(0) << 40)) {}

  // Call once for each program and erase.
  [[nodiscard]] bool CutsPower() { return faults_.power_cut_after == ++operations_; }
  [[nodiscard]] bool FailsProgram() { return Happens(faults_.program_failures); }
  [[nodiscard]] bool FailsErase() { return Happens(faults_.erase_failures); }
  [[nodiscard]] bool FlipsBit() { return Happens(faults_.bit_errors); }
  [[nodiscard]] std::uint64_t Below(std::uint64_t bound) { return random_() % bound; }

 private:
  bool Happens(double chance) {
    return chance > 0 && static_cast<double>(random_() >> 11) * 0x1p-53 < chance;
  }

  Faults faults_;
  std::mt19937_64 random_;
  std::uint64_t operations_ = 0;
};

}  // namespace flashbuf::nand
