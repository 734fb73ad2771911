#pragma once

#include "vfs/sqlite/stock_files.h"
#include "vfs/sqlite/virtual_wal.h"

namespace flashbuf::sqlite {

// Empties the real WAL into the database at a take-over, without SQLite's knowing: its frame
// numbers and every open snapshot stay good. Nothing else may use the files meanwhile.
class WalFold {
 public:
  // Only reads. With an `index`, that says which frames count.
  WalFold(StockFiles& stock, const WalIndex* index);

  [[nodiscard]] FrameNumber frames() const {
    return static_cast<FrameNumber>(past_.contents.frames.size());
  }
  [[nodiscard]] FrameNumber checkpointed() const { return past_.checkpointed; }
  [[nodiscard]] std::uint64_t end() const { return past_.contents.layout.StartOf(frames() + 1); }
  // The database's, as of the last frame.
  [[nodiscard]] Bytes Header() const;

  // Makes the database durable with every frame in it. With `keeps_versions`, first saves what
  // older snapshots may need; those are lost if the take-over then fails.
  void CopyToDatabase(bool keeps_versions);
  // Makes the WAL durably empty: replayed over later commits, it would undo them. After a failure
  // it still counts.
  void EmptyWal();
  [[nodiscard]] WalPast past() && { return std::move(past_); }

 private:
  void NoteCommits(std::span<const Snapshots::Range> readers);
  void CopyFrames();

  File& database_;
  StockCompanion& wal_;
  WalPast past_;
  SparseArray<FrameNumber> newest_;  // For each page.
};

}  // namespace flashbuf::sqlite
