#pragma once

#include <deque>
#include <mutex>

#include "vfs/commit/logged_file.h"
#include "vfs/sqlite/scratch_file.h"

namespace flashbuf::sqlite {

// A rollback journal. The log makes commits atomic, so only a live ROLLBACK ever reads this, and it
// never touches the device. Its pages are those of the committed file; once it is large it keeps
// just their numbers, which hold until the transaction ends and it is cleared. Thread-safe.
class MemoryJournal {
 public:
  explicit MemoryJournal(LoggedFile& file) : file_(file) {}

  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  void Write(std::uint64_t offset, ByteView bytes);
  void Truncate(std::uint64_t size);
  [[nodiscard]] std::uint64_t Size();

 private:
  static constexpr std::size_t kWholePagesBound = kMiB;

  // A page that is left out of `bytes_`.
  struct Borrowed {
    std::uint32_t gap_at = 0;  // Where it is missing from `bytes_`.
    std::uint32_t page = 0;    // Of the database, from 0.
  };

  // Where that borrowed page starts in the journal.
  [[nodiscard]] std::uint64_t StartOf(std::size_t borrowed) const {
    return borrowed_[borrowed].gap_at + page_size_ * borrowed;
  }
  // The number of borrowed pages that end at or before `offset`.
  [[nodiscard]] std::size_t BorrowedBefore(std::uint64_t offset) const;
  [[nodiscard]] bool TryBorrow(std::uint64_t offset, ByteView page);
  void CutAt(std::uint64_t size);

  LoggedFile& file_;
  std::mutex mutex_;
  ScratchFile bytes_{2 * kWholePagesBound};
  std::deque<Borrowed> borrowed_;
  std::uint64_t page_size_ = 0;  // Wide, as its multiples are offsets.
  std::uint64_t size_ = 0;
  std::optional<std::uint32_t> page_number_;  // If the last write could have been one.
};

}  // namespace flashbuf::sqlite
