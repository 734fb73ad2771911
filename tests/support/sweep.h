#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>

namespace flashbuf::testing {

// Tests labelled `sweep` try a crash at every step, or for a short run at every Nth.
[[nodiscard]] inline std::uint32_t SweepStride() {
  const char* const stride = std::getenv("FLASHBUF_SWEEP_STRIDE");
  return stride != nullptr ? static_cast<std::uint32_t>(std::stoul(stride)) : 1;
}

// For a sweep that takes minutes in full, as it does in `make soak`.
[[nodiscard]] inline std::uint32_t LongSweepStride() {
  return std::getenv("FLASHBUF_SOAK") != nullptr ? 1 : std::max(SweepStride(), 3U);
}

}  // namespace flashbuf::testing
