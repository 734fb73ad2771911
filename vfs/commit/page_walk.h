#pragma once

#include <flashbuf/policy.h>

#include <algorithm>

#include "base/sizes.h"
#include "vfs/commit/log_format.h"

namespace flashbuf {

// Splits `bytes`, which lie at `offset` in a file, at page boundaries. Calls `visit` with each
// page, the offset within it, and its part of `bytes`.
template <typename Span, typename Visit>
void ForEachPage(std::uint64_t offset, Span bytes, std::uint32_t page_size, Visit visit) {
  while (!bytes.empty()) {
    const std::size_t within = OffsetWithin(offset, page_size);
    const Span part = bytes.first(std::min<std::size_t>(bytes.size(), page_size - within));
    visit(PageId{offset / page_size}, within, part);
    offset += part.size();
    bytes = bytes.subspan(part.size());
  }
}

// Reads from `file` through `read_part`, which is called as ForEachPage calls. Returns the bytes
// that lie within the file.
template <typename ReadPart>
std::size_t ReadPages(const FileSummary& file, std::uint64_t offset, ByteSpan out,
                      std::uint32_t page_size, ReadPart read_part) {
  if (offset >= file.size) return 0;
  out = out.first(AtMost(out.size(), file.size - offset));
  ForEachPage(offset, out, page_size, read_part);
  if (offset < sizeof(Prefix)) {
    const auto at = static_cast<std::size_t>(offset);
    std::copy_n(&file.prefix[at], std::min(out.size(), sizeof(Prefix) - at), out.begin());
  }
  return out.size();
}

// Reads part of a page through `read_page`, which can only read all of it.
template <typename ReadPage>
void ReadPartOfPage(std::size_t within, ByteSpan part, std::uint32_t page_size,
                    ReadPage read_page) {
  if (part.size() == page_size) return read_page(part);
  Bytes whole(page_size);
  read_page(whole);
  std::copy_n(&whole[within], part.size(), part.begin());
}

}  // namespace flashbuf
