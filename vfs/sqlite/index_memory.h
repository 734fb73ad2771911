#pragma once

#include <memory>
#include <vector>

#include "base/host_file.h"

namespace flashbuf::sqlite {

inline constexpr std::size_t kIndexRegion = 32 * kKiB;

// The unit in which a wal-index is mapped: one region, or several if the system's pages are larger.
[[nodiscard]] std::size_t IndexWindowSize();

// The bytes of a wal-index that is in RAM. They must be in a file, to be mapped once for each
// connection, and all such indexes of a process share one, to spare descriptors. Not thread-safe.
class IndexMemory {
 public:
  IndexMemory();
  IndexMemory(const IndexMemory&) = delete;
  IndexMemory& operator=(const IndexMemory&) = delete;
  ~IndexMemory();

  [[nodiscard]] const HostFile& file() const;
  [[nodiscard]] std::uint64_t size() const { return windows_.size() * IndexWindowSize(); }
  // Adds zeros, in whole windows.
  void GrowTo(std::uint64_t size);
  // Where the file has that byte of the index, and the rest of its window.
  [[nodiscard]] std::uint64_t PlaceOf(std::uint64_t offset) const;

 private:
  class Arena;

  const std::shared_ptr<Arena> arena_;
  std::vector<std::uint64_t> windows_;
};

}  // namespace flashbuf::sqlite
