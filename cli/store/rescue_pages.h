// The pages of an SQLite database, read without trust: whatever does not parse is left out.
#pragma once

#include <functional>
#include <limits>

#include "base/host_file.h"
#include "cli/store/rescue_record.h"

namespace flashbuf::cli::rescue {

using PageNumber = std::uint32_t;  // From 1.

struct FileHeader {
  std::uint32_t page_size = 0;
  std::uint32_t usable_size = 0;  // Without the reserved bytes.
  std::uint32_t page_count = 0;
  PageNumber first_trunk = 0;
  std::uint32_t free_count = 0;
  Encoding encoding = Encoding::kUtf8;
  std::int32_t user_version = 0;
  std::int32_t application_id = 0;
  std::uint8_t auto_vacuum = 0;  // As the pragma takes it.
  bool wal = false;
};

// A row of a table, or an entry of an index. Its fields point into its page or into itself.
struct Row {
  std::optional<std::int64_t> rowid;
  std::vector<Field> fields;
  Bytes spilled;      // The whole record, if it overflows its page.
  bool whole = true;  // Or else its overflow chain is broken, and some fields are cut short.
};

// The rowids that a page's ancestors allow it.
struct RowidRange {
  std::optional<std::int64_t> above;
  std::int64_t at_most = std::numeric_limits<std::int64_t>::max();

  [[nodiscard]] bool Holds(std::int64_t rowid) const {
    return (!above || rowid > *above) && rowid <= at_most;
  }
};

struct TreePage {
  struct Cell {
    PageNumber child = 0;
    std::int64_t rowid = 0;
    std::uint64_t size = 0;  // Of the record.
    ByteView local;          // The part of it in `bytes`.
    PageNumber overflow = 0;
  };

  PageNumber number = 0;
  bool has_rowids = false;  // Or else it is of an index or a WITHOUT ROWID table.
  bool leaf = false;
  bool torn = false;  // Some of its cells are unreadable.
  PageNumber last_child = 0;
  std::vector<Cell> cells;
  Bytes bytes;
};

class PageFile {
 public:
  using Visitor = std::function<void(const TreePage&, const RowidRange&)>;

  // Throws kDamaged if the file has no usable header.
  explicit PageFile(const std::filesystem::path& path);

  [[nodiscard]] const FileHeader& header() const { return header_; }
  [[nodiscard]] PageNumber pages() const { return pages_; }  // By the size of the file.

  [[nodiscard]] std::optional<TreePage> ReadTreePage(PageNumber number) const;
  // The readable rows of `page`, which must outlive them.
  [[nodiscard]] std::vector<Row> ReadRows(const TreePage& page) const;
  // Visits each page under `root` once. Returns how many are missing or torn.
  [[nodiscard]] std::uint64_t Walk(PageNumber root, bool has_rowids, const Visitor& visit);
  // The pages of the free list, as far as it makes sense.
  [[nodiscard]] std::vector<bool> FreePages() const;

 private:
  // False for pages outside the file, pointer maps and the lock page.
  [[nodiscard]] bool MayHoldData(PageNumber number) const;
  [[nodiscard]] Bytes ReadPage(PageNumber number) const;
  [[nodiscard]] std::optional<TreePage::Cell> ParseCell(const TreePage& page, ByteView rest) const;
  [[nodiscard]] Bytes FollowOverflow(const TreePage::Cell& cell) const;
  [[nodiscard]] std::uint64_t Descend(PageNumber number, bool has_rowids, const RowidRange& range,
                                      int depth, const Visitor& visit);

  HostFile file_;
  FileHeader header_;
  PageNumber pages_ = 0;
  std::uint32_t walks_ = 0;
  std::vector<std::uint32_t> last_walk_;  // By page: the latest walk that came to it.
};

}  // namespace flashbuf::cli::rescue
