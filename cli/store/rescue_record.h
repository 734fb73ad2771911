// SQLite's record format, read without trust.
#pragma once

#include <flashbuf/bytes.h>
#include <sqlite3.h>

#include <optional>

namespace flashbuf::cli::rescue {

enum class Encoding : std::uint8_t { kUtf8 = 1, kUtf16Little = 2, kUtf16Big = 3 };
enum class Storage : std::uint8_t { kNull, kInteger, kReal, kText, kBlob };

struct Field {
  Storage storage = Storage::kNull;
  std::int64_t integer = 0;  // Or the bits of a real.
  ByteView bytes;            // Of a text or a blob.
};

// Requires: at most eight bytes.
[[nodiscard]] std::uint64_t BigEndian(ByteView bytes);
// Removes one of SQLite's varints from the front of `rest`, if a whole one is there.
[[nodiscard]] std::optional<std::uint64_t> TakeVarint(ByteView& rest);

// The fields of a record of `size` bytes, unless they do not add up to that. `start` may be less
// than all of it: a field keeps its storage class, but has only as many bytes as are there.
[[nodiscard]] std::optional<std::vector<Field>> ParseRecord(ByteView start, std::uint64_t size);

// Returns SQLite's result code. The bytes must outlive the statement's next step.
[[nodiscard]] int BindField(sqlite3_stmt* statement, int index, const Field& field,
                            Encoding encoding);

}  // namespace flashbuf::cli::rescue
