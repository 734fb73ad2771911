// What flashbuf reads from the first 100 bytes of a database.
#pragma once

#include "vfs/commit/logged_file.h"

namespace flashbuf::sqlite {

inline constexpr std::size_t kDatabaseHeaderSize = 100;

// Shorter if the file is.
[[nodiscard]] Bytes HeaderOf(File& file, std::uint64_t offset = 0);
[[nodiscard]] Bytes HeaderOf(LoggedFile& file);

// Whether a VFS above this one transforms every byte, as encryption does. The WAL's frames cannot
// be told apart then, and only that VFS can recover a WAL or journal.
[[nodiscard]] bool IsEncoded(ByteView header);
// The same, or whether pages end in bytes that are reserved for such a VFS. It may fill those in
// only as a checkpoint copies the page, which with a virtual WAL never happens.
[[nodiscard]] bool IsTransformed(ByteView header);

// `first_page` has just been written to the transaction of `file`.
void ExpediteIfSchemaChanges(ByteView first_page, LoggedFile& file);
// Whether it changes the schema, user_version or any other field that a program sets.
[[nodiscard]] bool ChangesProgramsFields(ByteView first_page, LoggedFile& file);

}  // namespace flashbuf::sqlite
