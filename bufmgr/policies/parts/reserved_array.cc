#include "bufmgr/policies/parts/reserved_array.h"

#include <sys/mman.h>

#include <new>

namespace flashbuf::policies {
namespace {

// Smaller reservations come from the heap, which is quicker and which sanitizers watch.
constexpr std::size_t kSmallestMapping = std::size_t{8} << 10;

}  // namespace

Reservation::Reservation(std::size_t count, std::size_t element_size) {
  if (__builtin_mul_overflow(count, element_size, &bytes_)) throw std::bad_alloc();
  if (bytes_ < kSmallestMapping) {
    data_ = ::operator new(bytes_);
    return;
  }
  data_ = mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
               -1, 0);
  if (data_ == MAP_FAILED) throw std::bad_alloc();
}

Reservation::~Reservation() {
  if (bytes_ < kSmallestMapping) {
    ::operator delete(data_);
  } else {
    munmap(data_, bytes_);
  }
}

}  // namespace flashbuf::policies
