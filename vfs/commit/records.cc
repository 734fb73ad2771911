#include "vfs/commit/records.h"

#include <lz4.h>

#include <algorithm>
#include <limits>

#include "base/byte_io.h"

namespace flashbuf {
namespace {

// The first byte of a record: its kind in the low bits, then these.
constexpr std::uint8_t kKindBits = 0x03;
constexpr std::uint8_t kHasPrefix = 0x04;
constexpr std::uint8_t kHasCut = 0x08;
constexpr std::uint8_t kHasSuperJournal = 0x10;
constexpr std::uint8_t kHasSpilled = 0x20;
constexpr std::uint8_t kHasHomeMark = 0x40;
constexpr std::uint8_t kCompressed = 0x80;

constexpr std::uint64_t kBestLz4Ratio = 255;
constexpr std::size_t kLongestSpilledPage = 14;  // Two varints and a checksum.

void RequireWellFormed(bool holds) {
  if (!holds) throw Error(ErrorKind::kDamaged, "the log holds a malformed record");
}

std::uint32_t NarrowField(std::uint64_t value) {
  RequireWellFormed(value <= std::numeric_limits<std::uint32_t>::max());
  return static_cast<std::uint32_t>(value);
}

Bytes ExpandRecord(ByteReader reader) {
  const std::uint64_t size = reader.Varint();
  const std::string_view packed = AsText(reader.rest());
  RequireWellFormed(size <= LZ4_MAX_INPUT_SIZE && packed.size() < size &&
                    size <= packed.size() * kBestLz4Ratio);
  Bytes plain(static_cast<std::size_t>(size));
  const int got = LZ4_decompress_safe(packed.data(), reinterpret_cast<char*>(plain.data()),
                                      static_cast<int>(packed.size()), static_cast<int>(size));
  RequireWellFormed(got == static_cast<int>(size));
  return plain;
}

void EncodeCommitFields(const Record& record, ByteWriter& writer) {
  writer.Varint(record.size);
  if (record.prefix) writer.Raw(*record.prefix);
  if (record.cut) writer.Varint(*record.cut);
  if (!record.super_journal.empty()) writer.Counted(AsBytes(record.super_journal));
  if (!record.spilled.empty()) writer.Varint(record.spilled.size());
  for (const SpilledPage& spilled : record.spilled) {
    writer.Varint(spilled.page);
    writer.Varint(spilled.slot);
    writer.Fixed(spilled.checksum);
  }
}

void DecodeCommitFields(std::uint8_t flags, ByteReader& reader, Record& record) {
  record.size = reader.Varint();
  RequireWellFormed(record.size <= kMaxFileSize);
  if ((flags & kHasPrefix) != 0) {
    CopyBytes(reader.Raw(sizeof(Prefix)), record.prefix.emplace().data());
  }
  if ((flags & kHasCut) != 0) record.cut = NarrowField(reader.Varint());
  if ((flags & kHasSuperJournal) != 0) record.super_journal = AsText(reader.Counted());
  for (std::uint64_t left = (flags & kHasSpilled) != 0 ? reader.Varint() : 0; left > 0; --left) {
    record.spilled.push_back({NarrowField(reader.Varint()), NarrowField(reader.Varint()),
                              reader.Fixed<std::uint32_t>()});
  }
}

Record DecodePlainRecord(ByteView bytes) {
  ByteReader reader(bytes);
  const auto flags = reader.Fixed<std::uint8_t>();
  Record record{.kind = static_cast<RecordKind>(flags & kKindBits)};
  if ((flags & kHasHomeMark) != 0) record.home_mark = reader.Fixed<Mark>();
  if (record.kind == RecordKind::kCommit) DecodeCommitFields(flags, reader, record);
  while (!reader.done()) {
    const std::uint64_t header = reader.Varint();
    RequireWellFormed((header & 3) <= static_cast<std::uint64_t>(Link::kCarried));
    const auto checksum = reader.Fixed<std::uint64_t>();
    const ByteView delta = reader.Counted();
    record.changes.push_back({NarrowField(header >> 2), static_cast<Link>(header & 3), checksum,
                              Bytes(delta.begin(), delta.end())});
  }
  return record;
}

}  // namespace

Bytes EncodeRecord(const Record& record) {
  Bytes bytes;
  std::size_t size =
      256 + record.super_journal.size() + record.spilled.size() * kLongestSpilledPage;
  for (const PageChange& change : record.changes)
    size += PageChange::kOverhead + change.delta.size();
  bytes.reserve(size);
  ByteWriter writer(bytes);
  writer.Fixed(static_cast<std::uint8_t>(
      static_cast<std::uint8_t>(record.kind) | (record.prefix ? kHasPrefix : 0) |
      (record.cut ? kHasCut : 0) | (record.super_journal.empty() ? 0 : kHasSuperJournal) |
      (record.spilled.empty() ? 0 : kHasSpilled) | (record.home_mark ? kHasHomeMark : 0)));
  if (record.home_mark) writer.Fixed(*record.home_mark);
  if (record.kind == RecordKind::kCommit) EncodeCommitFields(record, writer);
  for (const PageChange& change : record.changes) {
    writer.Varint(change.page << 2 | static_cast<std::uint64_t>(change.link));
    writer.Fixed(change.checksum);
    writer.Counted(change.delta);
  }
  return bytes;
}

Bytes CompressRecord(Bytes encoded) {
  Bytes packed;
  ByteWriter writer(packed);
  writer.Fixed(kCompressed);
  writer.Varint(encoded.size());
  const std::size_t header = packed.size();
  if (encoded.size() <= header || encoded.size() > LZ4_MAX_INPUT_SIZE) return encoded;
  packed.resize(encoded.size());
  const int size = LZ4_compress_default(
      AsText(encoded).data(), reinterpret_cast<char*>(&packed[header]),
      static_cast<int>(encoded.size()), static_cast<int>(packed.size() - header));
  if (size <= 0) return encoded;
  packed.resize(header + size);
  return packed;
}

Record DecodeRecord(ByteView bytes) {
  ByteReader reader(bytes);
  if (reader.Fixed<std::uint8_t>() != kCompressed) return DecodePlainRecord(bytes);
  return DecodePlainRecord(ExpandRecord(reader));
}

}  // namespace flashbuf
