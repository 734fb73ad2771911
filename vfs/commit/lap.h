#pragma once

#include "vfs/commit/commit_log.h"
#include "vfs/commit/committed_pages.h"

namespace flashbuf {

// How far the log runs before it reuses its space, and how much of it is freed at a time.
//
// In an image a long log costs nothing, so it takes its bound. On the host each block's first use
// costs a page more, and nobody knows how long the log will live. So it starts short, and grows in
// step with what reclaiming has cost so far: then neither cost gets far ahead of the other.
class Lap {
 public:
  Lap(const CommittedPages& pages, const CommitLog& log);

  // Short of the bound by room for the superblocks, a commit, and the reclaiming that follows it.
  [[nodiscard]] std::uint64_t Limit() const;
  [[nodiscard]] std::uint64_t Length() const;
  // Whole segments.
  [[nodiscard]] std::uint64_t RoundSize() const;

  // Reclaiming has written this much.
  void Charge(std::uint64_t bytes);

 private:
  const CommittedPages& pages_;
  const CommitLog& log_;
  const bool sizes_itself_;
  std::uint64_t earned_ = 0;
};

}  // namespace flashbuf
