// A database and its log are two files, which a backup may copy a moment apart. Marks show whether
// they are from one moment. A mark is twice a block number of the log, plus 0 or 1, and only grows.
//   1. Before pages go home, the seal gets the mark of the log's durable end. A log that ends
//      before its seal's mark is too old: it lacks commits whose pages are home.
//   2. Before the log relies on pages at home, the seal gets a greater mark than any it had while
//      they were written, the home file is synced, and the log notes that mark. A seal with a
//      smaller one is too old: its file may lack those pages.
// Neither can be so after a crash, since each mark is written only once what it names is durable.
#pragma once

#include "vfs/commit/commit_log.h"
#include "vfs/commit/home_file.h"

namespace flashbuf {

// Keeps the seal of a home file up with its log. An unmarked log's seal holds only the generation
// of its superblock. Not thread-safe.
class SealWriter {
 public:
  SealWriter(HomeFile& home, CommitLog& log);

  // Writes the seal, for the first time or again, and syncs it.
  void Establish();
  void BeforePages();
  // Returns the mark for the log to note. May log an empty record, so not while a commit is
  // prepared or owes its revocation.
  [[nodiscard]] std::optional<Mark> SyncHome();
  void AfterMovingTail();

 private:
  [[nodiscard]] Mark MarkOfLog() const { return static_cast<Mark>(2 * log_.durable_end()); }
  void Write(Mark mark);

  HomeFile& home_;
  CommitLog& log_;
  const bool is_marked_;
  Mark mark_ = 0;
  std::uint64_t pages_at_last_sync_;
};

// Throws kDamaged unless the seal and a log that ends at `end` and relies on `home_mark` fit.
void RequireSameMoment(const Seal& seal, const Superblock& superblock, BlockNumber end,
                       Mark home_mark);

}  // namespace flashbuf
