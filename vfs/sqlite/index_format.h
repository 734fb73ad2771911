// What a wal-index holds, as "WAL-mode File Format" gives it in section 2.1. SQLite writes it, but
// for the moments at which a database changes hands.
#pragma once

#include <span>

#include "vfs/sqlite/wal_format.h"
#include "vfs/sqlite/wal_index.h"

namespace flashbuf::sqlite {

struct IndexState {
  FrameNumber frames = 0;
  FrameNumber checkpointed = 0;
};

// Nothing if the header is missing or torn.
[[nodiscard]] std::optional<IndexState> ReadIndexState(const WalIndex& index);

// Makes it the index of an empty WAL, with a header that no connection has seen, so that each
// drops its cache. Requires: nobody holds a lock in it.
void ResetIndex(WalIndex& index);

// The bytes that an index of that many frames takes.
[[nodiscard]] std::uint64_t IndexSizeFor(std::size_t frames);

// Shows readers all of `frames`, of which they have seen the first `known`. Requires: the write
// lock, and the index has the room.
void PublishFrames(const WalIndex& index, std::span<const Frame> frames, std::size_t known,
                   const WalSigner& signer, std::size_t page_size);

// Copies all of an index, or with `only_header` that of a WAL which has just restarted.
void CopyIndex(const WalIndex& from, WalIndex& to, bool only_header);

}  // namespace flashbuf::sqlite
