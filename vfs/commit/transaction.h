#pragma once

#include <functional>

#include "vfs/commit/committed_pages.h"

namespace flashbuf {

// The uncommitted writes to a file, laid over its committed pages. The newest are held whole in
// memory. When too many are, each moves to the cheapest place that leaves its committed copy alone:
// a small delta stays in memory, a page past the committed end goes straight home, and any other
// goes to the spill file. Not thread-safe.
class Transaction {
 public:
  // What a transaction needs from its file before it writes anything.
  class Host {
   public:
    virtual ~Host() = default;
    // Makes the home file safe to write, from the committed end up to `size`.
    virtual void OpenHome(std::uint64_t size) = 0;
    // Makes what was written there durable, and returns the mark that says so, if there are marks.
    [[nodiscard]] virtual std::optional<Mark> SyncHome() = 0;
    [[nodiscard]] virtual std::unique_ptr<SpillFile> OpenSpill() = 0;
    [[nodiscard]] virtual Moves AllowedMoves() = 0;
  };

  Transaction(CommittedPages& committed, const FileSummary& file, Host& host);

  [[nodiscard]] const FileSummary& file() const { return file_; }
  [[nodiscard]] bool left_memory() const { return spill_ || !at_home_.empty(); }
  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  void Write(std::uint64_t offset, ByteView bytes);
  void Truncate(std::uint64_t size);
  // Takes its new pages back from the home file, and writes no more there.
  void LeaveHome();

  // The commit record, once all that it refers to is durable; nothing if the file is as it was. Its
  // changes are not yet linked to their chains.
  [[nodiscard]] std::optional<Record> Finish();
  // Does as much of Publish's work as changes nothing.
  void Rehearse(const Record& record);
  // Makes `record`, logged in `segment`, the committed state. Does no I/O, and needs no list of
  // spilled pages.
  void Publish(const Record& record, SegmentNumber segment);

 private:
  [[nodiscard]] PageId PageCount(std::uint64_t size) const;
  [[nodiscard]] bool IsAtHome(PageId page) const;
  [[nodiscard]] bool IsStaged(PageId page) const;
  void Fetch(PageId page, ByteSpan out);
  // The page in memory; with its present contents if `keep`.
  [[nodiscard]] Bytes& Hold(PageId page, bool keep);
  [[nodiscard]] bool TryKeepDeltaOnly(PageId page, ByteView bytes);
  [[nodiscard]] std::optional<PinnedPage> PutInPool(const PageChange& change);
  [[nodiscard]] PageChange ChangeOf(PageId page, ByteView bytes, Moves moves);
  void WriteNewPagesHome();
  void ReleaseHeld();
  void Spill(PageId page, ByteView bytes);

  CommittedPages& committed_;
  Host& host_;
  const std::uint32_t page_size_;
  const FileSummary before_;
  const PageId first_new_;  // The committed end.
  FileSummary file_;
  PageId cut_;  // Committed pages from here on have been truncated away.

  // A page's newest bytes are in the first of these that has it.
  std::map<PageId, Bytes> held_;
  std::map<PageId, PageChange> small_;
  std::unique_ptr<SpillFile> spill_;
  std::vector<bool> at_home_;  // From first_new_ on.

  bool may_write_home_ = true;
  bool commits_spill_ = false;  // The finished record lists pages of `spill_`.
  std::uint64_t small_bytes_ = 0;
  std::vector<Bytes> rehearsed_;  // For the record's first changes.
  Bytes base_;
};

}  // namespace flashbuf
