#pragma once

#include <map>
#include <span>
#include <vector>

#include "nandsim/chip/index_lists.h"
#include "nandsim/ftl/cached_map.h"

namespace flashbuf::nand {

// A map cache whose slots hold runs: up to 32 neighbouring entries of one translation page, with
// consecutive physical pages. It is SCFTL's, and with the defaults below also CFTL's and CAST's.
class RunCacheFtl : public CachedMapFtl {
 public:
  enum class Replacement : std::uint8_t { kDNru, kNru, kLru };

  struct Options {
    std::uint32_t entries = 0;
    Replacement replacement = Replacement::kLru;
    std::uint32_t mc_bits = 3;
  };

  // A write may change two slots and need two more.
  [[nodiscard]] static std::uint32_t ReadEntries(Spec& spec) {
    return ReadCount(spec, "entries", 2048, 4, kMaxCacheEntries);
  }

  RunCacheFtl(const FtlParts& parts, Options options);

  void Verify() const override;
  [[nodiscard]] std::uint64_t ram_bytes() const override {
    return 4 * directory_entries() + std::uint64_t{9} * options_.entries;
  }

 protected:
  bool Update(Owner page, PhysicalPage before, bool by_host) override;
  // Called at each miss, with the start of the run that was fetched for `page`. Further runs are
  // fetched if they start before the result.
  virtual Owner SpatialEnd(Owner /*page*/, Owner run_start) { return run_start; }

 private:
  using SlotId = std::uint32_t;
  enum class Fetch : std::uint8_t { kNormal, kSpatial };

  struct Slot {
    Owner first = 0;
    std::uint32_t length = 0;
    std::uint8_t rank = 0;
    bool accessed = false;
    bool exempt = false;  // In use by the current fetch or write, and so in no rank.

    [[nodiscard]] Owner end() const { return first + length; }
  };

  bool Access(Owner page) final;
  [[nodiscard]] bool IsModified(Owner page) const final;
  void Clear() final;

  [[nodiscard]] SlotId SlotOf(Owner page) const;
  [[nodiscard]] bool FollowsOn(Owner page) const;
  [[nodiscard]] std::uint32_t LengthForward(Owner first) const;
  void FetchSpatially(Owner from, Owner end);
  void Fill(SlotId id, Owner first, std::uint32_t length, bool accessed, bool modified);
  void Release(SlotId id);
  void CountModification(MapPage map_page);

  // Returns an empty, exempt slot, or kNone if the kind of fetch allows no victim.
  [[nodiscard]] SlotId TakeSlot(Fetch fetch);
  [[nodiscard]] SlotId OldestVictim() const;
  [[nodiscard]] SlotId RankedVictim(Fetch fetch);
  void CleanMapPage(MapPage map_page);
  void Rerank(SlotId id);
  void Exempt(SlotId id);
  void EndExemptions();

  const Options options_;
  const std::uint32_t threshold_;
  std::vector<Slot> slots_;
  std::vector<SlotId> free_;
  std::vector<SlotId> exempt_;
  std::map<Owner, SlotId> by_first_;
  IndexLists modified_;                    // One list for each translation page.
  LazyArray<std::uint8_t> modifications_;  // The paper's MC, for each translation page.
  IndexLists oldest_first_;
  std::vector<IndexSet> ranks_;
  SlotId hand_ = 0;
};

}  // namespace flashbuf::nand
