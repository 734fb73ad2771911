#include "vfs/commit/seal_writer.h"

#include "base/fail.h"
#include "vfs/commit/records.h"

namespace flashbuf {

SealWriter::SealWriter(HomeFile& home, CommitLog& log)
    : home_(home),
      log_(log),
      is_marked_(log.superblock().is_marked()),
      mark_(home.seal().value_or(Seal{}).count),
      pages_at_last_sync_(home.pages_written()) {}

void SealWriter::Establish() {
  Write(mark_);
  home_.Sync();
}

void SealWriter::BeforePages() {
  if (is_marked_ && IsLaterMark(MarkOfLog(), mark_)) Write(MarkOfLog());
}

std::optional<Mark> SealWriter::SyncHome() {
  if (is_marked_ && home_.pages_written() != pages_at_last_sync_) {
    if (!IsLaterMark(MarkOfLog() + 1, mark_)) {
      log_.Append(EncodeRecord({.kind = RecordKind::kUpkeep}));
      log_.Sync();
    }
    Write(MarkOfLog() + 1);
    pages_at_last_sync_ = home_.pages_written();
  }
  home_.Sync();
  return is_marked_ ? std::optional(mark_) : std::nullopt;
}

// A mark that lagged without bound would at last seem to be ahead.
void SealWriter::AfterMovingTail() { is_marked_ ? BeforePages() : Write(mark_); }

void SealWriter::Write(Mark mark) {
  const Superblock& superblock = log_.superblock();
  home_.WriteSeal({superblock.log_id(), is_marked_ ? mark : superblock.generation, is_marked_});
  mark_ = mark;
}

void RequireSameMoment(const Seal& seal, const Superblock& superblock, BlockNumber end,
                       Mark home_mark) {
  constexpr std::string_view kCause = "were the two copied at different moments?";
  if (seal.is_marked != superblock.is_marked()) {
    Fail(ErrorKind::kDamaged, "the first bytes of the database are damaged");
  }
  if (seal.is_marked ? IsLaterMark(seal.count, static_cast<Mark>(2 * end + 1))
                     : superblock.generation < seal.count) {
    Fail(ErrorKind::kDamaged, "the log is damaged, or older than its database; {}", kCause);
  }
  if (seal.is_marked && IsLaterMark(home_mark, seal.count)) {
    Fail(ErrorKind::kDamaged, "the database is older than its log; {}", kCause);
  }
}

}  // namespace flashbuf
