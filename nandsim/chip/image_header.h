#pragma once

#include "nandsim/chip/geometry.h"

namespace flashbuf::nand {

inline constexpr std::string_view kImageMagic{"flashbuf NAND\0\0\0", 16};
inline constexpr std::size_t kHeaderSize = 3584;

[[nodiscard]] Bytes EncodeHeader(Blueprint blueprint);
// `name` is for messages. Throws kDamaged for a header that is bad or of another version.
[[nodiscard]] Blueprint DecodeHeader(ByteView header, std::string_view name, BlueprintCheck check);

}  // namespace flashbuf::nand
