// Little-endian integers and LEB128 varints, the vocabulary of every stored format.
#pragma once

#include <flashbuf/bytes.h>
#include <flashbuf/error.h>

#include <array>
#include <boost/endian/conversion.hpp>
#include <concepts>
#include <cstring>
#include <iterator>
#include <string>
#include <string_view>

namespace flashbuf {

template <std::unsigned_integral Int>
[[nodiscard]] Int LoadLittle(const std::byte* from) {
  Int value;
  std::memcpy(&value, from, sizeof value);
  return boost::endian::little_to_native(value);
}

template <std::unsigned_integral Int>
void StoreLittle(std::byte* to, Int value) {
  boost::endian::native_to_little_inplace(value);
  std::memcpy(to, &value, sizeof value);
}

// Returns the end of what it wrote, which is at most ten bytes.
inline std::byte* StoreVarint(std::byte* to, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) *to++ = static_cast<std::byte>(value | 0x80);
  *to++ = static_cast<std::byte>(value);
  return to;
}

[[nodiscard]] inline ByteView AsBytes(std::string_view text) {
  return std::as_bytes(std::span(text));
}

[[nodiscard]] inline std::string_view AsText(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Appends to a buffer that the caller owns.
class ByteWriter {
 public:
  explicit ByteWriter(Bytes& out) : out_(out) {}

  template <std::unsigned_integral Int>
  void Fixed(Int value) {
    out_.resize(out_.size() + sizeof value);
    StoreLittle(out_.data() + out_.size() - sizeof value, value);
  }
  void Varint(std::uint64_t value) {
    std::array<std::byte, 10> bytes;
    std::copy(bytes.data(), StoreVarint(bytes.data(), value), std::back_inserter(out_));
  }
  void Raw(ByteView bytes) { out_.insert(out_.end(), bytes.begin(), bytes.end()); }
  void Counted(ByteView bytes) {
    Varint(bytes.size());
    Raw(bytes);
  }

 private:
  Bytes& out_;
};

// Out of line, so that the readers around it are small enough to be inlined.
[[noreturn, gnu::cold, gnu::noinline]] inline void FailAsDamaged(const char* message) {
  throw Error(ErrorKind::kDamaged, message);
}

// Consumes stored bytes, which are never trusted: reading past their end throws kDamaged.
class ByteReader {
 public:
  explicit ByteReader(ByteView bytes) : rest_(bytes) {}

  [[nodiscard]] ByteView rest() const { return rest_; }
  [[nodiscard]] bool done() const { return rest_.empty(); }

  template <std::unsigned_integral Int>
  [[nodiscard]] Int Fixed() {
    return LoadLittle<Int>(Raw(sizeof(Int)).data());
  }
  [[nodiscard, gnu::always_inline]] std::uint64_t Varint() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = std::to_integer<std::uint64_t>(Raw(1).front());
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    FailAsDamaged("a stored number is too long");
  }
  [[nodiscard]] ByteView Raw(std::uint64_t size) {
    if (size > rest_.size()) FailAsDamaged("a stored record is cut short");
    const ByteView bytes = rest_.first(static_cast<std::size_t>(size));
    rest_ = rest_.subspan(bytes.size());
    return bytes;
  }
  [[nodiscard]] ByteView Counted() { return Raw(Varint()); }

 private:
  ByteView rest_;
};

}  // namespace flashbuf
