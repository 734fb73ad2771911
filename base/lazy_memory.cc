#include "base/lazy_memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <new>

namespace flashbuf {
namespace {

// Less comes from the heap, which is quicker and which sanitizers watch.
constexpr std::size_t kSmallestMapping = std::size_t{8} << 10;

}  // namespace

LazyMemory::LazyMemory(std::uint64_t count, std::size_t element_size) {
  std::size_t size = 0;
  if (__builtin_mul_overflow(std::max<std::uint64_t>(count, 1), element_size, &size)) {
    throw std::bad_alloc();
  }
  void* address = nullptr;
  if (size < kSmallestMapping) {
    const std::size_t alignment = std::size_t{1} << std::countr_zero(element_size);
    if (posix_memalign(&address, std::max(alignment, sizeof(void*)), size) != 0) {
      throw std::bad_alloc();
    }
    bytes_.reset(static_cast<std::byte*>(std::memset(address, 0, size)));
    return;
  }
  address = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
                 -1, 0);
  if (address == MAP_FAILED) throw std::bad_alloc();
  bytes_ = {static_cast<std::byte*>(address), Free{size}};
}

void LazyMemory::Free::operator()(std::byte* bytes) const {
  if (mapped_size == 0) {
    std::free(bytes);
  } else {
    munmap(bytes, mapped_size);
  }
}

std::size_t LazyMemory::SystemPageSize() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

// Both calls are advice: if the system declines, only speed or memory is lost.
void LazyMemory::PreferHugePages() const {
  if (mapped_size() != 0) madvise(data(), mapped_size(), MADV_HUGEPAGE);
}

void LazyMemory::Release(std::size_t offset, std::size_t size) const {
  if (mapped_size() != 0) madvise(data() + offset, size, MADV_DONTNEED);
}

}  // namespace flashbuf
