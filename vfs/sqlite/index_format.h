// What a wal-index holds, as "WAL-mode File Format" gives it in section 2.1. SQLite writes it, but
// for the moments at which a database changes hands.
#pragma once

#include <span>

#include "vfs/sqlite/index_view.h"
#include "vfs/sqlite/wal_format.h"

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

// Makes the index, and the view of it, large enough for that many frames.
void MakeRoomInIndex(IndexView& view, std::size_t frames);

// Shows readers all of `frames`, of which they have seen the first `known`. It cannot fail, as the
// commit has been made. Requires: the write lock, and MakeRoomInIndex.
void PublishFrames(IndexView& view, std::span<const Frame> frames, std::size_t known,
                   const WalSigner& signer, std::size_t page_size) noexcept;

// Copies all of an index, or with `only_header` that of a WAL which has just restarted.
void CopyIndex(const WalIndex& from, WalIndex& to, bool only_header);

}  // namespace flashbuf::sqlite
