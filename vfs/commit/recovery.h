// Why replay is right. For each page the log holds a chain: every change since the page last went
// home, each with the checksum of its result. After a crash the home copy is one of
//   - the chain's base. The composed delta gives the last version.
//   - a version within the chain. Its checksum gives it away, and composing starts again there.
//   - a torn mix of versions. It went home only after the log had spelled out all that its deltas
//     move, so the composed delta moves nothing, and is right on any mix.
// A page with no chain was durable at home before the tail passed its last change. A commit is one
// record, which is whole or absent, and no page of it goes home before it is durable. The marks of
// seal_writer.h show that the two files are from one moment. Each rebuilt page is checked.
#pragma once

#include "vfs/commit/dirty_pages.h"
#include "vfs/commit/log_scan.h"

namespace flashbuf {

struct Recovered {
  LogChain chain;
  FileSummary file;
  std::vector<SpilledPage> spilled;  // Committed, and perhaps not home yet.
  Mark home_mark = 0;                // The newest that the log relies on.
  // The last record is a commit whose super-journal still exists. It does not count, and must be
  // revoked before anything else is logged.
  bool owes_revoke = false;
};

// kSalvage takes the commits before any damage, and does not ask whether the files belong together.
enum class Replay : std::uint8_t { kExact, kSalvage };

// Rebuilds in `pages` the changes that a log holds, as parked deltas. It writes nothing, so it
// works on a device that is full or worn out, and needs no pool. Throws kDamaged, if `how` is
// kExact, when the log is damaged or is from another moment than the sealed `home`.
[[nodiscard]] Recovered ReplayLog(const StrictFile& log, const Superblock& superblock,
                                  const HomeFile& home, bool may_tear, DirtyPages& pages,
                                  Replay how = Replay::kExact);

// How much the log adds to `home`, which is not sealed.
enum class LogWorth : std::uint8_t { kEmpty, kAllHome, kHoldsMore };
[[nodiscard]] LogWorth WorthOfLog(const StrictFile& log, const Superblock& superblock,
                                  const HomeFile& home);

}  // namespace flashbuf
