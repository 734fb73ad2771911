#include "vfs/sqlite/wal_fold.h"

#include <limits>

#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/index_format.h"

namespace flashbuf::sqlite {

WalFold::WalFold(StockFiles& stock, const WalIndex* index)
    : database_(stock.database()), wal_(stock.wal()) {
  const std::optional<IndexState> state = index != nullptr ? ReadIndexState(*index) : std::nullopt;
  past_.contents =
      ScanWal(wal_.file(), state ? state->frames : std::numeric_limits<FrameNumber>::max());
  if (index != nullptr && (!state || state->frames != frames())) {
    throw Error(ErrorKind::kDamaged, "the WAL does not match its index");
  }
  past_.checkpointed = state.value_or(IndexState{}).checkpointed;
  past_.history.Restart(past_.contents.layout.page_size);
}

Bytes WalFold::Header() const {
  for (FrameNumber frame = frames(); frame > 0; --frame) {
    if (past_.contents.frames[frame - 1].page != 0) continue;
    return HeaderOf(wal_.file(), past_.contents.layout.PageOf(frame));
  }
  return HeaderOf(database_);
}

void WalFold::CopyToDatabase(bool keeps_versions) {
  if (frames() > checkpointed()) {
    const Snapshots::Range any{checkpointed(), frames()};
    NoteCommits({&any, keeps_versions ? 1U : 0U});
    CopyFrames();
  }
  database_.Sync();
}

void WalFold::NoteCommits(std::span<const Snapshots::Range> readers) {
  const WalLayout& layout = past_.contents.layout;
  const PageHistory::ReadCurrent read_current = [&](PageId page, ByteSpan out) {
    const FrameNumber frame = newest_.Get(page);
    ClearBytes(out.subspan(frame != 0 ? wal_.file().Read(layout.PageOf(frame), out)
                                      : database_.Read(page * layout.page_size, out)));
  };
  std::vector<std::uint32_t> pages;
  PageId size = database_.Size() / layout.page_size;
  FrameNumber first = 1;
  for (const Frame& frame : past_.contents.frames) {
    pages.push_back(frame.page);
    if (frame.commit_pages == 0) continue;
    past_.history.NoteCommit({first, pages, size, frame.commit_pages}, readers, read_current);
    size = frame.commit_pages;
    for (const std::uint32_t page : std::exchange(pages, {})) newest_.Set(page, first++);
  }
}

void WalFold::CopyFrames() {
  const WalLayout& layout = past_.contents.layout;
  const PageId pages = past_.contents.frames.back().commit_pages;
  wal_.Sync();
  Bytes bytes(layout.page_size);
  newest_.ForEach([&](PageId page, FrameNumber frame) {
    if (page >= pages) return;
    if (wal_.file().Read(layout.PageOf(frame), bytes) < bytes.size()) {
      throw Error(ErrorKind::kIo, "the WAL was cut short");
    }
    database_.Write(page * layout.page_size, bytes, {Cause::kCheckpoint});
  });
  if (database_.Size() != pages * layout.page_size) database_.Truncate(pages * layout.page_size);
}

// Not by truncating: the next stock commits are cheaper in blocks that the file already has.
void WalFold::EmptyWal() {
  std::array<std::byte, kWalHeaderSize> header{};
  if (wal_.file().Read(0, header) < header.size()) return wal_.Sync();
  try {
    wal_.Write(0, std::array<std::byte, kWalHeaderSize>{});
    wal_.Sync();
  } catch (const Error&) {
    wal_.Write(0, header);  // SQLite will go on appending to it.
    throw;
  }
}

}  // namespace flashbuf::sqlite
