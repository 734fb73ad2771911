#include "vfs/sqlite/database_header.h"

#include "base/byte_io.h"

namespace flashbuf::sqlite {
namespace {

constexpr std::string_view kDatabaseMagic = "SQLite format 3";
constexpr std::size_t kReservedBytesAt = 20;
constexpr std::size_t kSchemaCookieAt = 40;
constexpr std::size_t kApplicationIdEnd = 72;

template <std::size_t kSize>
bool Changes(std::size_t offset, ByteView first_page, LoggedFile& file) {
  std::array<std::byte, kSize> committed{};
  if (first_page.size() < kDatabaseHeaderSize) return false;
  (void)file.Peek(offset, committed);
  return !std::ranges::equal(committed, first_page.subspan(offset, kSize));
}

}  // namespace

Bytes HeaderOf(File& file, std::uint64_t offset) {
  Bytes header(kDatabaseHeaderSize);
  const HostFile* host = file.host_file();  // Read directly, it is not counted as the engine's.
  header.resize(host != nullptr ? host->Read(offset, header) : file.Read(offset, header));
  return header;
}

Bytes HeaderOf(LoggedFile& file) {
  Bytes header(kDatabaseHeaderSize);
  header.resize(file.Peek(0, header));
  return header;
}

bool IsEncoded(ByteView header) {
  return header.size() >= kDatabaseMagic.size() && !AsText(header).starts_with(kDatabaseMagic);
}

bool IsTransformed(ByteView header) {
  return IsEncoded(header) ||
         (header.size() > kReservedBytesAt && header[kReservedBytesAt] != std::byte{0});
}

void ExpediteIfSchemaChanges(ByteView first_page, LoggedFile& file) {
  if (Changes<4>(kSchemaCookieAt, first_page, file)) file.Expedite();
}

bool ChangesProgramsFields(ByteView first_page, LoggedFile& file) {
  return Changes<kApplicationIdEnd - kSchemaCookieAt>(kSchemaCookieAt, first_page, file);
}

}  // namespace flashbuf::sqlite
