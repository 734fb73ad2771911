// Zeroed memory that takes up RAM only where it has been written. So tables are allocated up front,
// and yet a huge pool or device that holds few pages is cheap to make.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace flashbuf {

class LazyMemory {
 public:
  // Aligned for any type of that size, up to a system page. Throws std::bad_alloc.
  LazyMemory(std::uint64_t count, std::size_t element_size);

  [[nodiscard]] std::byte* data() const { return bytes_.get(); }
  [[nodiscard]] static std::size_t SystemPageSize();

  // For tables that are read at random, where a TLB miss costs as much as the look-up.
  void PreferHugePages() const;
  // Gives the RAM of whole system pages back. Their contents are lost.
  void Release(std::size_t offset, std::size_t size) const;

 private:
  struct Free {
    std::size_t mapped_size;  // Zero for memory from the heap.
    void operator()(std::byte* bytes) const;
  };

  [[nodiscard]] std::size_t mapped_size() const { return bytes_.get_deleter().mapped_size; }

  std::unique_ptr<std::byte, Free> bytes_{nullptr, Free{0}};
};

// A fixed number of elements that start as zero bytes. No destructor is ever run.
template <typename Element>
class LazyArray {
 public:
  // NOLINTNEXTLINE(bugprone-sizeof-expression): an element may well be a pointer.
  explicit LazyArray(std::uint64_t count) : memory_(count, sizeof(Element)) {}

  // Starts the element afresh. One that zero bytes do not stand for needs this before its use.
  Element& Create(std::size_t index) { return *std::construct_at(data() + index); }
  [[nodiscard]] Element& operator[](std::size_t index) const { return data()[index]; }
  [[nodiscard]] std::size_t IndexOf(const Element& element) const { return &element - data(); }

 private:
  [[nodiscard]] Element* data() const { return reinterpret_cast<Element*>(memory_.data()); }

  LazyMemory memory_;
};

}  // namespace flashbuf
