#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace flashbuf::testing {

// Tests labelled `sweep` try a crash at every step, or for a short run at every Nth.
[[nodiscard]] inline std::uint32_t SweepStride() {
  const char* const stride = std::getenv("FLASHBUF_SWEEP_STRIDE");
  return stride != nullptr ? static_cast<std::uint32_t>(std::stoul(stride)) : 1;
}

}  // namespace flashbuf::testing
