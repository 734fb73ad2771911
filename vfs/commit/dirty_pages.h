// A committed page that differs from its home copy is in one of these states:
//
//   in a frame --evicted, small delta--> parked --read and changed--> in a frame
//       |                                  |
//       | evicted, large delta; or         | over the budget, or
//       v its chain is too old             v at a checkpoint
//   departing --guarded, and the log durable--> home, and forgotten here
//
// A change to a departing page calls its departure off or starts it again. The pages of a large
// commit are instead in the spill file, from its publication until they are copied home.
#pragma once

#include <flashbuf/page_store.h>

#include <atomic>
#include <map>
#include <shared_mutex>

#include "vfs/commit/delta.h"
#include "vfs/commit/delta_table.h"
#include "vfs/commit/home_file.h"
#include "vfs/commit/spill_file.h"

namespace flashbuf {

// A page on its way home, waiting for the log to be ready for it.
struct Departure {
  PageId page = 0;
  Bytes bytes;
  Cause cause = Cause::kWriteBack;
  SubpageMask subpages = 0;
  // What the log must still spell out before a torn write of the page could be repaired.
  std::vector<ByteRange> unguarded;
};

// The store under the pool: the home file, plus every committed change that has not reached it.
// Evicting a dirty frame does no I/O here. The page stays parked as a delta, or joins the
// departures.
//
// The PageStore calls come from any thread. All others come from one thread at a time, the writer.
class DirtyPages final : public PageStore {
 public:
  // `may_tear` says that a power cut can leave a page partly written.
  DirtyPages(const HomeFile& home, std::uint64_t parked_budget, bool may_tear);

  void Read(PageId page, ByteSpan out) override;
  void Write(PageId page, ByteView bytes, SubpageMask subpages) override;
  [[nodiscard]] PageWear WearOf(PageId page) const override { return home_.WearOf(page); }

  struct Counts {
    std::size_t dirty = 0;
    std::size_t parked = 0;
    std::size_t parked_bytes = 0;
  };
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] bool Contains(PageId page);
  [[nodiscard]] bool StartsBefore(PageId page, SegmentNumber segment);
  // Those whose chains start before `segment`, oldest first.
  [[nodiscard]] std::vector<DirtyPage> LoggedBefore(SegmentNumber segment) const;

  [[nodiscard]] bool parks() const { return parked_budget_ > 0; }
  // From any thread.
  void SetParkedBudget(std::uint64_t bytes) { parked_budget_ = bytes; }
  // It wraps round.
  [[nodiscard]] std::uint32_t commits() const { return commits_; }
  void CountCommit() { ++commits_; }
  // What `change` makes of its page's delta. It holds until the writer next touches that page.
  [[nodiscard]] Bytes DeltaAfter(const PageChange& change);
  // Notes a committed change, logged in `segment`, given its DeltaAfter. `in_frame` says that the
  // pool has the new bytes, pinned and dirty; otherwise the page must not be resident.
  void Apply(const PageChange& change, ByteView delta, SegmentNumber segment, bool in_frame);
  void Restore(const DirtyPage& state, ByteView delta);
  void Forget(PageId page);
  void ForgetFrom(PageId first);

  // The pages of a large commit, which are read from `spill` until it is replaced by null.
  void SetSpill(std::unique_ptr<SpillFile> spill);
  [[nodiscard]] const SpillFile* spill() const { return spill_.get(); }

  // The size of the page's delta, if it is parked and staying.
  [[nodiscard]] std::optional<std::size_t> CarriedSize(PageId page);
  // The change that restarts the page's chain, to be logged in `segment`. Requires: CarriedSize.
  [[nodiscard]] PageChange Carry(PageId page, SegmentNumber segment);
  // The page's chain has restarted in `segment` with a copy of it, which needs no base.
  void NoteCopy(const PageChange& copy, SegmentNumber segment);
  // While the parked deltas exceed their budget, gives one up, and returns its page if that must
  // now depart.
  [[nodiscard]] std::optional<PageId> Unpark();

  [[nodiscard]] bool NeedsDeparture(PageId page);
  void Depart(PageId page, Bytes bytes, Cause cause);
  [[nodiscard]] std::size_t departure_count() const { return departure_count_; }
  // In ascending order of page. The writer may use them until it next changes or forgets the pages.
  [[nodiscard]] std::vector<Departure*> Departures();

 private:
  using Entry = DeltaTable::Entry;

  // These require the lock.
  void AddDeparture(Entry& entry, Bytes bytes, Cause cause);
  void EraseDeparture(PageId page);
  void PutUnparked(DirtyPage state, ByteView delta);
  void ChooseToUnpark();

  const HomeFile& home_;
  const std::uint32_t page_size_;
  std::atomic<std::uint64_t> parked_budget_;
  const bool may_tear_;
  std::uint32_t commits_ = 0;
  std::vector<PageId> to_unpark_;  // The next is last.

  // Held shared across a read of the home file, so that the page cannot start to depart meanwhile.
  mutable std::shared_mutex mutex_;
  DeltaTable table_;
  std::map<PageId, Departure> departures_;
  std::unique_ptr<SpillFile> spill_;
  std::atomic<std::size_t> departure_count_ = 0;
};

}  // namespace flashbuf
