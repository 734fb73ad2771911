#pragma once

#include <flashbuf/policy.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "base/lazy_memory.h"
#include "bufmgr/policies/parts/sampler.h"
#include "bufmgr/policies/thrift/reuse_model.h"

namespace flashbuf::policies {

struct PageHistory {
  History uses;
  History writes;
};

// The histories of evicted pages, at about 13 bytes each. It works like a CPU's cache: a page can
// be in one small set only, which forgets its idlest page to make room. A 32-bit hash stands for
// the page's number, so a page may now and then be given another's history, which does no harm.
class GhostTable {
 public:
  static constexpr std::size_t kWays = 5;

  explicit GhostTable(std::uint32_t slots) : sets_(SetsFor(slots)) {}

  // Sizes the table for a pool of `frames`. Since that empties it, it ignores small changes.
  void Fit(std::uint32_t frames) {
    const std::uint64_t wanted = SetsFor(frames);
    if (wanted < 2 * size_ && size_ < 2 * wanted) return;
    size_ = wanted;
    hand_ = 0;
    for (std::size_t i = 0; i < size_; ++i) sets_.Create(i);
  }

  // Requires: Fit has been called.
  void Add(PageId page, const PageHistory& history, Ticks now) {
    const std::uint64_t hash = Scramble(page);
    const auto idleness = [now](const Way& way) {
      return way.history.uses.empty() ? History::kTimeMask : way.history.uses.Age(now);
    };
    *std::ranges::max_element(SetOf(hash), {}, idleness) = {static_cast<std::uint32_t>(hash),
                                                            history};
  }

  // Forgets the page, and gives its history, which is empty if none was known.
  [[nodiscard]] PageHistory Take(PageId page) {
    if (size_ == 0) return {};
    const std::uint64_t hash = Scramble(page);
    for (Way& way : SetOf(hash)) {
      if (way.tag == static_cast<std::uint32_t>(hash)) return std::exchange(way, {}).history;
    }
    return {};
  }

  // Shows `visit` each history of the next set in turn, with the number of ghosts it stands for.
  template <typename Visitor>
  void VisitNextSet(Visitor visit) {
    if (size_ == 0) return;
    if (++hand_ == size_) hand_ = 0;
    for (const Way& way : sets_[static_cast<std::size_t>(hand_)])
      visit(way.history, static_cast<double>(size_));
  }

 private:
  struct Way {
    std::uint32_t tag = 0;
    PageHistory history;
  };
  struct Set : std::array<Way, kWays> {
    std::uint32_t padding = 0;  // To one line of the CPU's cache.
  };

  static constexpr std::uint64_t kGhostsPerFrame = 8;

  static std::uint64_t SetsFor(std::uint32_t frames) {
    return std::min<std::uint64_t>(kGhostsPerFrame * frames / kWays, UINT32_MAX);
  }
  Set& SetOf(std::uint64_t hash) {
    return sets_[static_cast<std::size_t>(((hash >> 32) * size_) >> 32)];
  }

  LazyArray<Set> sets_;
  std::uint64_t size_ = 0;  // Sets in use: none until the first eviction.
  std::uint64_t hand_ = 0;
};

}  // namespace flashbuf::policies
