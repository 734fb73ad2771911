#include "nandsim/chip/index_lists.h"
#include "nandsim/ftl/cached_map.h"

namespace flashbuf::nand {
namespace {

// Whether two neighbouring entries belong to different runs.
bool BreaksRun(PhysicalPage first, PhysicalPage second) {
  return first == kNone ? second != kNone : second != first + 1;
}

// S-FTL (Jiang, Zhang, Yuan, Hu and Chen, 2011), reconstructed. An LRU cache of whole translation
// pages, each compressed to a bitmap and the first address of each run, so that sequential data
// lets many fit.
class SFtl final : public CachedMapFtl {
 public:
  SFtl(const FtlParts& parts, std::uint64_t bytes)
      : CachedMapFtl(parts),
        budget_(std::max<std::uint64_t>(bytes, geometry_.page_size)),
        pages_(geometry_.map_pages()),
        modified_(geometry_.map_pages()),
        runs_(geometry_.map_pages()) {}

  [[nodiscard]] std::uint64_t ram_bytes() const override {
    return 4 * directory_entries() + budget_;
  }

 private:
  bool Access(Owner page) override {
    const MapPage map_page = MapPageOf(page);
    const bool hit = pages_.Contains(map_page);
    pages_.MoveToBack(map_page);
    if (hit) return true;
    std::uint32_t runs = 1;
    for (Owner entry = FirstEntryOf(map_page) + 1; entry < EndOf(map_page); ++entry) {
      runs += BreaksRun(map_.Find(entry - 1), map_.Find(entry)) ? 1 : 0;
    }
    Charge(map_page, runs);
    return false;
  }

  bool Update(Owner page, PhysicalPage before, bool /*by_host*/) override {
    const MapPage map_page = MapPageOf(page);
    if (!pages_.Contains(map_page)) return false;
    modified_.Insert(map_page);
    used_ -= SizeOf(map_page);
    Charge(map_page,
           runs_[map_page] + BreaksAround(page, map_.Find(page)) - BreaksAround(page, before));
    return true;
  }

  [[nodiscard]] bool IsModified(Owner page) const override {
    return modified_.Contains(MapPageOf(page));
  }

  void Clear() override {
    while (pages_.size() > 0) Forget(pages_.Front());
  }

  [[nodiscard]] std::uint32_t BreaksAround(Owner page, PhysicalPage at) const {
    const MapPage map_page = MapPageOf(page);
    const bool before = page > FirstEntryOf(map_page) && BreaksRun(map_.Find(page - 1), at);
    const bool after = page + 1 < EndOf(map_page) && BreaksRun(at, map_.Find(page + 1));
    return (before ? 1 : 0) + (after ? 1 : 0);
  }

  [[nodiscard]] std::uint32_t SizeOf(MapPage map_page) const {
    return std::min(geometry_.page_size,
                    geometry_.entries_per_map_page() / 8 + 4 * runs_[map_page]);
  }

  // Evicts other pages until this one fits.
  void Charge(MapPage map_page, std::uint32_t runs) {
    runs_[map_page] = runs;
    used_ += SizeOf(map_page);
    while (used_ > budget_) {
      const MapPage victim = pages_.Front() == map_page ? pages_.After(map_page) : pages_.Front();
      if (modified_.Contains(victim)) WriteBack(victim, Cached::kWhole);
      Forget(victim);
    }
  }

  void Forget(MapPage map_page) {
    used_ -= SizeOf(map_page);
    pages_.Erase(map_page);
    modified_.Erase(map_page);
  }

  std::uint64_t budget_;
  std::uint64_t used_ = 0;
  IndexLists pages_;  // Oldest first.
  IndexSet modified_;
  LazyArray<std::uint32_t> runs_;  // Of the cached pages.
};

}  // namespace

FtlPlan PlanSFtl(Spec& spec) {
  const std::uint64_t bytes = spec.Size("bytes", 16 * kKiB, 1, 16 * kGiB);
  return {CachedMapFtl::WorkingBlocks,
          [=](const FtlParts& parts) { return std::make_unique<SFtl>(parts, bytes); }};
}

}  // namespace flashbuf::nand
