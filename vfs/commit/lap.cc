#include "vfs/commit/lap.h"

namespace flashbuf {
namespace {

constexpr std::uint64_t kShortestLap = kMiB;
constexpr std::uint64_t kRoundsInImage = 32;
// On the host each round also commits the file system's journal, so there are fewer.
constexpr std::uint64_t kRoundsOnHost = 16;
constexpr std::uint64_t kRoundsInShortLap = 3;
// Without zeros to write, growing costs only the space.
constexpr std::uint64_t kGainWhenGrowthIsCheap = 8;

}  // namespace

Lap::Lap(const CommittedPages& pages, const CommitLog& log)
    : pages_(pages), log_(log), sizes_itself_(pages.home.host_file() != nullptr) {}

std::uint64_t Lap::Limit() const {
  return pages_.log_bound - std::max<std::uint64_t>(pages_.log_bound / 12, 6 * pages_.page_size);
}

// Parked deltas are logged again on every lap, so they must be a small part of it. And space that
// the file has is free to use, short of a margin that keeps a late round from growing it.
std::uint64_t Lap::Length() const {
  if (!sizes_itself_) return Limit();
  const std::uint64_t slots = log_.file_size() - log_.superblock().SlotOffset(0);
  return std::min(Limit(), std::max({kShortestLap + earned_, slots - slots / 8,
                                     std::uint64_t{3} * pages_.dirty.counts().parked_bytes}));
}

std::uint64_t Lap::RoundSize() const {
  const std::uint64_t size =
      sizes_itself_ ? std::min(pages_.log_bound / kRoundsOnHost, Length() / kRoundsInShortLap)
                    : pages_.log_bound / kRoundsInImage;
  return RoundUp(std::max<std::uint64_t>(size, 4 * pages_.page_size),
                 log_.superblock().segment_size());
}

// Half, as a page that reclaiming sends home would often have gone there anyway.
void Lap::Charge(std::uint64_t bytes) {
  earned_ += log_.ZerosPay() ? bytes / 2 : kGainWhenGrowthIsCheap * bytes;
}

}  // namespace flashbuf
