#include "cli/store/rescue_record.h"

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "base/byte_io.h"
#include "base/sizes.h"

namespace flashbuf::cli::rescue {
namespace {

constexpr std::size_t kMostFields = 32767;  // However SQLite was built.

std::uint64_t SerialBytes(std::uint64_t type) {
  constexpr std::array<std::uint8_t, 12> kFixed{0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0};
  return type < kFixed.size() ? kFixed[static_cast<std::size_t>(type)] : (type - 12) / 2;
}

Field DecodeField(std::uint64_t type, ByteView bytes) {
  if (type == 0) return {};
  if (type >= 12) return {type % 2 == 0 ? Storage::kBlob : Storage::kText, 0, bytes};
  if (type >= 8) return {Storage::kInteger, type == 9 ? 1 : 0, {}};
  const Storage storage = type == 7 ? Storage::kReal : Storage::kInteger;
  if (bytes.size() < SerialBytes(type)) return {storage, 0, {}};
  const std::size_t spare = 64 - 8 * bytes.size();  // Shifted there and back to extend the sign.
  return {storage, static_cast<std::int64_t>(BigEndian(bytes) << spare) >> spare, {}};
}

}  // namespace

std::uint64_t BigEndian(ByteView bytes) {
  std::uint64_t value = 0;
  for (const std::byte byte : bytes) value = value << 8 | std::to_integer<std::uint64_t>(byte);
  return value;
}

std::optional<std::uint64_t> TakeVarint(ByteView& rest) {
  std::uint64_t value = 0;
  for (std::size_t at = 0; at < rest.size(); ++at) {
    const auto byte = std::to_integer<std::uint64_t>(rest[at]);
    value = at == 8 ? value << 8 | byte : value << 7 | (byte & 0x7f);
    if (at == 8 || byte < 0x80) {
      rest = rest.subspan(at + 1);
      return value;
    }
  }
  return std::nullopt;
}

std::optional<std::vector<Field>> ParseRecord(ByteView start, std::uint64_t size) {
  ByteView types = start;
  const std::uint64_t header = TakeVarint(types).value_or(0);
  const std::size_t used = start.size() - types.size();
  if (header <= used || header > start.size() || header > size) return std::nullopt;
  types = types.first(static_cast<std::size_t>(header - used));

  std::vector<Field> fields;
  fields.reserve(std::min(types.size(), kMostFields));
  std::uint64_t at = header;
  while (!types.empty() && fields.size() < kMostFields) {
    const std::optional<std::uint64_t> type = TakeVarint(types);
    if (!type || *type == 10 || *type == 11) return std::nullopt;
    const std::uint64_t length = SerialBytes(*type);
    if (length > size - at) return std::nullopt;
    const ByteView rest = start.subspan(AtMost(start.size(), at));
    fields.push_back(DecodeField(*type, rest.first(AtMost(rest.size(), length))));
    at += length;
  }
  if (at != size || !types.empty()) return std::nullopt;
  return fields;
}

int BindField(sqlite3_stmt* statement, int index, const Field& field, Encoding encoding) {
  // SQLite would take a null pointer for NULL.
  const std::string_view bytes = field.bytes.empty() ? "" : AsText(field.bytes);
  switch (field.storage) {
    case Storage::kNull:
      return sqlite3_bind_null(statement, index);
    case Storage::kInteger:
      return sqlite3_bind_int64(statement, index, field.integer);
    case Storage::kReal:
      return sqlite3_bind_double(statement, index, std::bit_cast<double>(field.integer));
    case Storage::kBlob:
      return sqlite3_bind_blob64(statement, index, bytes.data(), bytes.size(), SQLITE_STATIC);
    case Storage::kText:
      break;
  }
  if (encoding == Encoding::kUtf8) {
    return sqlite3_bind_text64(statement, index, bytes.data(), bytes.size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  }
  // SQLite strips one byte order mark, which must not be the text's own.
  std::string marked = encoding == Encoding::kUtf16Big ? "\xfe\xff" : "\xff\xfe";
  marked += bytes.substr(0, bytes.size() / 2 * 2);
  return sqlite3_bind_text64(statement, index, marked.data(), marked.size(), SQLITE_TRANSIENT,
                             SQLITE_UTF16);
}

}  // namespace flashbuf::cli::rescue
