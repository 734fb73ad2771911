// Turns records into sealed bytes and back.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <type_traits>

#include "base/byte_io.h"
#include "base/checksum.h"

namespace flashbuf::nand {

inline constexpr std::size_t kSealSize = 8;

// The seal covers the offset too, so that a record in the wrong place is refused.
inline void Seal(ByteSpan record, std::uint64_t offset) {
  const std::size_t body = record.size() - kSealSize;
  StoreLittle(&record[body], Checksum(record.first(body), offset));
}

[[nodiscard]] inline bool IsSealed(ByteView record, std::uint64_t offset) {
  const std::size_t body = record.size() - kSealSize;
  return LoadLittle<std::uint64_t>(&record[body]) == Checksum(record.first(body), offset);
}

[[nodiscard]] inline bool IsZero(ByteView bytes) {
  return bytes[0] == std::byte{0} && std::memcmp(bytes.data(), &bytes[1], bytes.size() - 1) == 0;
}

// Flags and enumerations are stored as one byte.
template <typename Field>
using StoredAs = std::conditional_t<sizeof(Field) == 1, std::uint8_t, Field>;

template <typename Record>
[[nodiscard]] std::array<std::byte, Record::kSize> EncodeRecord(Record record,
                                                                std::uint64_t offset) {
  std::array<std::byte, Record::kSize> bytes{};
  std::byte* next = bytes.data();
  record.Fields([&]<typename... Field>(Field&... field) {
    ((StoreLittle(next, static_cast<StoredAs<Field>>(field)), next += sizeof(Field)), ...);
  });
  Seal(bytes, offset);
  return bytes;
}

template <typename Record>
[[nodiscard]] std::optional<Record> DecodeRecord(ByteView bytes, std::uint64_t offset) {
  if (!IsSealed(bytes, offset)) return std::nullopt;
  Record record;
  const std::byte* next = bytes.data();
  record.Fields([&]<typename... Field>(Field&... field) {
    ((field = static_cast<Field>(LoadLittle<StoredAs<Field>>(next)), next += sizeof(Field)), ...);
  });
  return record;
}

}  // namespace flashbuf::nand
