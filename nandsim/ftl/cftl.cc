#include <numeric>
#include <set>

#include "nandsim/ftl/run_cache.h"

namespace flashbuf::nand {
namespace {

// CFTL (Park, Debnath and Du, 2010), reconstructed. A logical block that lies whole and in order in
// one physical block is read through a block table, past the cache. Blocks that are no longer being
// written are copied into that shape.
class Cftl final : public RunCacheFtl {
 public:
  Cftl(const FtlParts& parts, std::uint32_t entries, std::optional<std::uint32_t> cold)
      : RunCacheFtl(parts, {entries}),
        block_pages_(geometry_.pages_per_block),
        cold_(cold.value_or(64 * block_pages_)),
        blocks_(geometry_.logical_blocks()) {
    if (chip_.sequence() == 0) return;
    for (Owner page = 0; page < geometry_.logical_pages(); ++page) {
      if (map_.Contains(page)) Track(page, kNone, false);
    }
  }

  void Write(Owner page, PageData data, WriteTag tag) override {
    if (writes_ >= next_conversion_) {
      next_conversion_ = writes_ + 4 * block_pages_;
      ConvertColdest();
    }
    RunCacheFtl::Write(page, data, tag);
  }

  void Translate(Owner page, bool may_write) override {
    if (blocks_[page / block_pages_].in_table) {
      ++chip_.counters().map_accesses;
    } else {
      RunCacheFtl::Translate(page, may_write);
    }
  }

  [[nodiscard]] std::uint64_t ram_bytes() const override {
    return RunCacheFtl::ram_bytes() + std::uint64_t{4} * geometry_.BlocksFor(geometry_.host_pages);
  }

 private:
  struct CftlBlock {
    std::uint64_t written_at;
    std::uint32_t mapped;
    bool in_table;
  };

  bool Update(Owner page, PhysicalPage before, bool by_host) override {
    Track(page, before, by_host);
    return RunCacheFtl::Update(page, before, by_host);
  }

  void Track(Owner page, PhysicalPage before, bool by_host) {
    const std::uint32_t id = page / block_pages_;
    CftlBlock& block = blocks_[id];
    convertible_.erase({block.written_at, id});
    if (by_host) block.written_at = ++writes_;
    block.mapped = block.mapped + (map_.Contains(page) ? 1 : 0) - (before != kNone ? 1 : 0);
    const bool whole = block.mapped == block_pages_;
    // Pages are programmed in order, so only the last can complete a block.
    block.in_table = whole && page % block_pages_ == block_pages_ - 1 && LiesInOrder(id);
    if (whole && !block.in_table) convertible_.emplace(block.written_at, id);
  }

  [[nodiscard]] bool LiesInOrder(std::uint32_t id) const {
    const Owner first = id * block_pages_;
    const PhysicalPage start = geometry_.FirstPageOf(geometry_.BlockOf(map_.Find(first)));
    for (std::uint32_t offset = 0; offset < block_pages_; ++offset) {
      if (map_.Find(first + offset) != start + offset) return false;
    }
    return true;
  }

  void ConvertColdest() {
    if (convertible_.empty()) return;
    const auto [written_at, id] = *convertible_.begin();
    if (writes_ - written_at < cold_) return;
    Prepare();
    if (!HasReserve()) return;
    std::vector<Owner> pages(block_pages_);
    std::iota(pages.begin(), pages.end(), id * block_pages_);
    FillOneBlock(pool_.Take(), pages, Cause::kCollection);
  }

  const std::uint32_t block_pages_;
  const std::uint64_t cold_;
  LazyArray<CftlBlock> blocks_;
  // Whole but not in the table, by the time of their last write.
  std::set<std::pair<std::uint64_t, std::uint32_t>> convertible_;
  std::uint64_t writes_ = 0;
  std::uint64_t next_conversion_ = 0;
};

}  // namespace

FtlPlan PlanCftl(Spec& spec) {
  const std::uint32_t entries = RunCacheFtl::ReadEntries(spec);
  const std::optional<std::uint32_t> cold = spec.CountOrAuto("cold", 1, UINT32_MAX);
  return {CachedMapFtl::WorkingBlocks,
          [=](const FtlParts& parts) { return std::make_unique<Cftl>(parts, entries, cold); }};
}

}  // namespace flashbuf::nand
