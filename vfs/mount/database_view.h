#pragma once

#include <array>
#include <map>
#include <vector>

#include "vfs/commit/logged_file.h"
#include "vfs/mount/ram_budget.h"

namespace flashbuf::mount {

// The database file as clients see it: byte for byte what they wrote. The LoggedFile holds the last
// commit instead, which in WAL mode is ahead of the file, and with a journal is behind it.
//
// A page of the view is in `own_`; or else, below `shared_size_`, the LoggedFile's; or else zeros.
// Not thread-safe.
class DatabaseView {
 public:
  static constexpr std::uint32_t kPageSize = 4096;

  DatabaseView(LoggedFile& committed, RamBudget& budget);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] std::uint64_t ram_bytes() const { return charge_.bytes(); }
  // What such a write would add to that.
  [[nodiscard]] std::uint64_t RamNeededFor(std::uint64_t offset, std::uint64_t size) const;
  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  void Write(std::uint64_t offset, ByteView bytes);
  void Truncate(std::uint64_t size);

  // These bytes of the LoggedFile are about to change, and the view must not.
  void Preserve(std::uint64_t offset, std::uint64_t size);
  // Where it differs from the LoggedFile, apart from its size.
  [[nodiscard]] std::vector<PageId> ChangedPages();
  // Makes `target` equal to the view, given that it differs at most in `pages` and its size.
  template <typename Target>
  void CopyTo(Target& target, std::span<const PageId> pages) {
    Page bytes;
    for (const PageId page : pages) {
      target.Write(page * kPageSize, ByteView(bytes).first(Read(page * kPageSize, bytes)));
    }
    target.Truncate(size_);
  }
  // The LoggedFile has become equal to the view.
  void Rejoin();

 private:
  using Page = std::array<std::byte, kPageSize>;

  [[nodiscard]] Page& Own(PageId page, bool keep);

  LoggedFile& committed_;
  std::uint64_t size_;
  std::uint64_t shared_size_;
  std::map<PageId, Page> own_;
  RamCharge charge_;
};

}  // namespace flashbuf::mount
