#include "vfs/sqlite/file_map.h"

#include <sys/mman.h>

#include <bit>

#include "base/sizes.h"

namespace flashbuf::sqlite {

// The mapping reaches past the file's end, so that a growing file is seldom mapped anew.
void FileMap::Use(const HostFile& file, std::uint64_t limit) {
  const std::uint64_t wanted = std::min(file.Size(), limit);
  if (wanted > mapped_.size() && !has_lent()) {
    Unmap();
    const std::size_t length = AtMost(PTRDIFF_MAX, std::min(std::bit_ceil(wanted), limit));
    void* const address = ::mmap(nullptr, length, PROT_READ, MAP_SHARED, file.descriptor(), 0);
    if (address != MAP_FAILED) {
      mapped_ = {static_cast<std::byte*>(address), length};
      kept_.emplace(address, length);
    }
  }
  usable_ = std::min<std::uint64_t>(wanted, mapped_.size());
  is_in_use_ = true;
}

void FileMap::EndUse() {
  usable_ = 0;
  is_in_use_ = has_lent();
}

void FileMap::Unmap() {
  EndUse();
  kept_.reset();
  if (!mapped_.empty()) ::munmap(mapped_.data(), mapped_.size());
  mapped_ = {};
}

}  // namespace flashbuf::sqlite
