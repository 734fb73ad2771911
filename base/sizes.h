// From sizes in files, which have 64 bits everywhere, to sizes in memory, which may have 32.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>

namespace flashbuf {

[[nodiscard]] constexpr std::size_t AtMost(std::size_t size, std::uint64_t bound) {
  return static_cast<std::size_t>(std::min<std::uint64_t>(size, bound));
}

// Where `offset` lies in its page or other unit.
[[nodiscard]] constexpr std::size_t OffsetWithin(std::uint64_t offset, std::size_t unit) {
  return static_cast<std::size_t>(offset % unit);
}

// For a count that nothing bounds. Throws std::bad_alloc if no container could hold so many.
[[nodiscard]] constexpr std::size_t SizeInMemory(std::uint64_t count) {
  if (count > PTRDIFF_MAX) throw std::bad_alloc();
  return static_cast<std::size_t>(count);
}

}  // namespace flashbuf
