#pragma once

#include "vfs/sqlite/api.h"

namespace flashbuf::sqlite {

// Adds the table flashbuf_blocks, one row for each block of the chip. flashbuf_blocks('aux') shows
// an attached database.
[[nodiscard]] int AddBlocksTable(sqlite3* connection);
// The same for a connection that SQLite is still opening.
void OfferBlocksTable(sqlite3* connection);

}  // namespace flashbuf::sqlite
