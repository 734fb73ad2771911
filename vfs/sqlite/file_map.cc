#include "vfs/sqlite/file_map.h"

#include <sys/mman.h>

#include <bit>

namespace flashbuf::sqlite {
namespace {

// SQLite may read a little past the end of a damaged page.
constexpr std::uint64_t kRoomAfterPage = 256;

}  // namespace

// The mapping reaches past the file's end, so that a growing file is seldom mapped anew.
void* FileMap::Lend(const HostFile& file, std::uint64_t offset, std::size_t size,
                    std::uint64_t limit) {
  const std::uint64_t end = offset + size + kRoomAfterPage;
  if (end > limit) return nullptr;
  if (end > usable_) {
    const std::uint64_t file_size = file.Size();
    if (end > file_size) return nullptr;
    if (file_size > mapped_.size() && mapped_.size() < limit && !has_lent()) {
      Unmap();
      const auto length = static_cast<std::size_t>(std::min(std::bit_ceil(file_size), limit));
      void* const address = ::mmap(nullptr, length, PROT_READ, MAP_SHARED, file.descriptor(), 0);
      if (address == MAP_FAILED) return nullptr;
      mapped_ = {static_cast<std::byte*>(address), length};
      kept_.emplace(address, length);
    }
    usable_ = std::min<std::uint64_t>(file_size, mapped_.size());
    if (end > usable_) return nullptr;
  }
  lent_.store(lent_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  return &mapped_[offset];
}

void FileMap::Unmap() {
  kept_.reset();
  if (!mapped_.empty()) ::munmap(mapped_.data(), mapped_.size());
  mapped_ = {};
  usable_ = 0;
}

}  // namespace flashbuf::sqlite
