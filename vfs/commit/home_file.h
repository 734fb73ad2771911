#pragma once

#include <flashbuf/policy.h>

#include "base/mutex.h"
#include "vfs/commit/log_format.h"
#include "vfs/commit/strict_file.h"

namespace flashbuf {

// Stands in a file's first bytes while its log holds changes. It makes stock SQLite refuse the file
// rather than read stale rows, and names the one log that may be applied.
struct Seal {
  // A marked seal also inverts the bytes after it, up to here. A stock connection that has been
  // idle compares only those with its cache, and would write over a file that seemed unchanged.
  static constexpr std::size_t kReach = 40;

  std::uint32_t log_id = 0;
  std::uint32_t count = 0;  // A Mark, or the least generation of an unmarked log.
  bool is_marked = false;

  // The seal that a file's first bytes hold, if any.
  [[nodiscard]] static std::optional<Seal> In(ByteView start);
  // Undoes, or does, a marked seal's inversion in a file's first kReach bytes.
  static void Invert(ByteSpan start);
};

// The database file, where each page has its home. To its users page 0 starts with zeros, as the
// prefix is kept apart from the pages. ReadPage and WearOf may run beside the other calls.
class HomeFile {
 public:
  HomeFile(std::unique_ptr<File> file, std::uint32_t page_size, std::uint32_t subpage_size);

  [[nodiscard]] std::uint32_t page_size() const { return page_size_; }
  [[nodiscard]] std::uint32_t subpage_size() const { return subpage_size_; }
  [[nodiscard]] SubpageMask all_subpages() const {
    return (SubpageMask{1} << (page_size_ / subpage_size_)) - 1;
  }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] const Prefix& prefix() const { return prefix_; }
  [[nodiscard]] std::optional<Seal> seal() const { return Seal::In(prefix_); }
  [[nodiscard]] const HostFile* host_file() const { return file_->host_file(); }
  [[nodiscard]] std::uint64_t pages_written() const { return pages_written_; }
  [[nodiscard]] std::uint64_t subpages_written() const { return subpages_written_; }

  void ReadPage(PageId page, ByteSpan out) const;
  [[nodiscard]] PageWear WearOf(PageId page) const;

  // These require the seal.
  void WritePage(PageId page, ByteView bytes, SubpageMask subpages, Cause cause);
  // Sets space aside for `size` bytes, and for up to `ahead` more if there is room.
  void Reserve(std::uint64_t size, std::uint64_t ahead);
  void Truncate(std::uint64_t size);

  void WriteSeal(const Seal& seal);
  // Makes the file whole and durable without its log. Requires: every page is home.
  void Unseal(const FileSummary& summary);
  // Makes sure that the disk, and not only the host's cache, has the first bytes as they stand.
  void ConfirmPrefix();
  void Sync();

 private:
  void WritePrefix(const Prefix& prefix);

  StrictFile file_;
  std::uint32_t page_size_;
  std::uint32_t subpage_size_;
  std::uint64_t size_;
  Prefix prefix_{};           // As it stands in the file.
  mutable Mutex first_page_;  // Keeps reads of page 0 apart from a change of its seal.
  bool synced_ = false;       // A killed process may have left writes behind.
  std::uint64_t pages_written_ = 0;
  std::uint64_t subpages_written_ = 0;
};

}  // namespace flashbuf
