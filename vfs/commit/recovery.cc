#include "vfs/commit/recovery.h"

#include <filesystem>

#include "base/checksum.h"
#include "base/fail.h"
#include "vfs/commit/seal_writer.h"

namespace flashbuf {
namespace {

class LogReplay {
 public:
  LogReplay(const StrictFile& log, const Superblock& superblock, const HomeFile& home, Replay how)
      : home_(home),
        result_{.chain = FollowChain(log, superblock),
                .file = superblock.file,
                .home_mark = superblock.home_mark} {
    if (how == Replay::kExact) RequireWholeChain(result_.chain);
    ScanLog(log, superblock, result_.chain,
            [&](ByteView bytes, SegmentNumber segment) { Visit(DecodeRecord(bytes), segment); });
    result_.owes_revoke = held_ && AwaitsSuperJournal(held_->first);
    if (!result_.owes_revoke) ApplyHeld();
  }

  [[nodiscard]] const Recovered& result() const { return result_; }

  [[nodiscard]] LogWorth Worth() const {
    const bool all_home = std::ranges::all_of(chains_, [&](const auto& entry) {
      return HomeChecksum(entry.first) == entry.second.checksum;
    });
    if (!all_home || !result_.spilled.empty() ||
        result_.file != FileSummary{home_.size(), home_.prefix()}) {
      return LogWorth::kHoldsMore;
    }
    return chains_.empty() ? LogWorth::kEmpty : LogWorth::kAllHome;
  }

  Recovered Finish(bool may_tear, DirtyPages& pages) && {
    for (auto it = chains_.begin(); it != chains_.end(); it = chains_.erase(it)) {
      const auto& [page, chain] = *it;
      const bool guard_whole = may_tear && chain.moved;
      // After a failed sync the host's cache shows pages that its disk never got, so there even
      // those that seem to be home must be written again.
      if (chain.delta.empty() && !guard_whole && home_.host_file() == nullptr) continue;
      pages.Restore({.checksum = chain.checksum,
                     .page = static_cast<std::uint32_t>(page),
                     .since = chain.since,
                     .subpages = static_cast<std::uint8_t>(home_.all_subpages()),
                     .parked = true,
                     .guard_whole = guard_whole},
                    chain.delta);
    }
    return std::move(result_);
  }

 private:
  struct Chain {
    Bytes delta;
    std::uint64_t checksum = 0;
    SegmentNumber since = 0;
    bool moved = false;
    std::optional<std::uint64_t> home_checksum;
  };

  // A commit is held back until the next record shows that it was not revoked.
  void Visit(Record record, SegmentNumber segment) {
    if (record.home_mark && IsLaterMark(*record.home_mark, result_.home_mark)) {
      result_.home_mark = *record.home_mark;
    }
    if (record.kind != RecordKind::kRevoke) ApplyHeld();
    held_.reset();
    if (record.kind == RecordKind::kCommit) {
      held_.emplace(std::move(record), segment);
    } else if (record.kind == RecordKind::kDrained) {
      result_.spilled.clear();
    } else {
      for (const PageChange& change : record.changes) Extend(change, segment);
    }
  }

  [[nodiscard]] std::uint64_t HomeChecksum(PageId page) const {
    Bytes bytes(home_.page_size());
    home_.ReadPage(page, bytes);
    return Checksum(bytes);
  }

  static bool AwaitsSuperJournal(const Record& commit) {
    if (commit.super_journal.empty()) return false;
    std::error_code error;
    const bool exists = std::filesystem::exists(commit.super_journal, error);
    if (error) {
      Fail(ErrorKind::kIo, "cannot look for {}: {}", commit.super_journal, error.message());
    }
    return exists;
  }

  void ApplyHeld() {
    if (!held_) return;
    auto& [commit, segment] = *held_;
    result_.file.size = commit.size;
    if (commit.prefix) result_.file.prefix = *commit.prefix;
    if (commit.cut) chains_.erase(chains_.lower_bound(*commit.cut), chains_.end());
    for (const SpilledPage& spilled : commit.spilled) chains_.erase(spilled.page);
    result_.spilled = std::move(commit.spilled);
    for (const PageChange& change : commit.changes) Extend(change, segment);
  }

  void Extend(const PageChange& change, SegmentNumber segment) {
    if (change.link == Link::kNext && !chains_.contains(change.page)) return;
    if (change.link == Link::kCarried) chains_.erase(change.page);
    // A first link may meet an older chain that went home in a write that the crash undid.
    Chain& chain = chains_.try_emplace(change.page, Chain{.since = segment}).first->second;
    chain.delta = ComposeDeltas(chain.delta, change.delta, home_.page_size());
    chain.checksum = change.checksum;
    const bool moves = HasMoves(chain.delta, home_.page_size());
    chain.moved = chain.moved || moves;

    // The page may have gone home at this version. With moves that must be known; without, the
    // delta is right either way, and the read is worth it only to free a large one.
    if (!moves && chain.delta.size() < home_.page_size() / 8) return;
    if (!chain.home_checksum) chain.home_checksum = HomeChecksum(change.page);
    if (chain.home_checksum == chain.checksum) chain.delta = Bytes();
  }

  const HomeFile& home_;
  Recovered result_;
  std::optional<std::pair<Record, SegmentNumber>> held_;
  std::map<PageId, Chain> chains_;
};

}  // namespace

Recovered ReplayLog(const StrictFile& log, const Superblock& superblock, const HomeFile& home,
                    bool may_tear, DirtyPages& pages, Replay how) {
  LogReplay replay(log, superblock, home, how);
  if (how == Replay::kExact) {
    RequireSameMoment(home.seal().value(), superblock, replay.result().chain.end,
                      replay.result().home_mark);
  }
  return std::move(replay).Finish(may_tear, pages);
}

LogWorth WorthOfLog(const StrictFile& log, const Superblock& superblock, const HomeFile& home) {
  try {
    if (superblock.page_size != home.page_size()) return LogWorth::kHoldsMore;
    return LogReplay(log, superblock, home, Replay::kExact).Worth();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kDamaged) throw;
    return LogWorth::kHoldsMore;
  }
}

}  // namespace flashbuf
