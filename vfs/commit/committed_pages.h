#pragma once

#include <flashbuf/pool.h>
#include <flashbuf/settings.h>

#include "vfs/commit/dirty_pages.h"

namespace flashbuf {

// The three layers that together hold a file's committed pages, and the sizes that they work to.
struct CommittedPages {
  CommittedPages(Volume& volume, const std::string& name, const Settings& settings);

  // The page's committed bytes, unseen by the policy.
  void Snapshot(PageId page, ByteSpan out) {
    if (!pool.Peek(page, out)) dirty.Read(page, out);
  }

  const std::uint32_t page_size;
  const bool may_tear;  // A power cut can leave a page partly written.
  const std::uint64_t log_bound;
  const std::uint32_t frames;

  HomeFile home;
  DirtyPages dirty;
  Pool pool;
};

}  // namespace flashbuf
