#include "cli/store/rescue_pages.h"

#include <fcntl.h>

#include <algorithm>
#include <bit>

#include "base/byte_io.h"
#include "base/fail.h"
#include "base/sizes.h"

namespace flashbuf::cli::rescue {
namespace {

constexpr std::size_t kFileHeaderBytes = 100;
constexpr std::uint64_t kLargestRecord = 0x7fff'ffff;
constexpr int kDeepestTree = 32;  // SQLite gives up at 20.

std::uint32_t NumberAt(ByteView bytes, std::size_t at, std::size_t size = 4) {
  return static_cast<std::uint32_t>(BigEndian(bytes.subspan(at, size)));
}

FileHeader ReadFileHeader(const HostFile& file) {
  const auto refuse = [&](const std::string& cause) {
    Fail(ErrorKind::kDamaged, "{} has no usable database header: {}", file.path().string(), cause);
  };
  std::array<std::byte, kFileHeaderBytes> bytes{};
  if (file.Read(0, bytes) < bytes.size()) refuse("it is too short");
  if (!AsText(bytes).starts_with(std::string_view("SQLite format 3\0", 16))) {
    refuse("it does not start as one");
  }
  FileHeader header;
  header.page_size = NumberAt(bytes, 16, 2) == 1 ? 65536 : NumberAt(bytes, 16, 2);
  if (header.page_size < 512 || !std::has_single_bit(header.page_size)) {
    refuse(fmt::format("its page size is {}", header.page_size));
  }
  header.usable_size = header.page_size - NumberAt(bytes, 20, 1);
  if (header.usable_size < 480) refuse("it reserves too much of each page");
  const std::uint32_t encoding = NumberAt(bytes, 56);  // 0 until there is a schema.
  if (encoding > 3) refuse(fmt::format("its text encoding is {}", encoding));
  header.encoding = static_cast<Encoding>(std::max(encoding, 1U));
  header.wal = NumberAt(bytes, 18, 1) == 2 || NumberAt(bytes, 19, 1) == 2;
  header.page_count = NumberAt(bytes, 28);
  header.first_trunk = NumberAt(bytes, 32);
  header.free_count = NumberAt(bytes, 36);
  if (NumberAt(bytes, 52) != 0) header.auto_vacuum = NumberAt(bytes, 64) == 0 ? 1 : 2;
  header.user_version = static_cast<std::int32_t>(NumberAt(bytes, 60));
  header.application_id = static_cast<std::int32_t>(NumberAt(bytes, 68));
  return header;
}

// A last overflow page that was never written looks like a sound one. Only text gives it away.
bool EndsInBlankText(const Row& row) {
  constexpr std::size_t kTelling = 4;
  return std::ranges::any_of(row.fields, [&](const Field& field) {
    if (field.storage != Storage::kText || field.bytes.size() < kTelling) return false;
    const ByteView tail(field.bytes.last(kTelling).data(), row.spilled.data() + row.spilled.size());
    return AsText(tail).find_first_not_of('\0') == std::string_view::npos;
  });
}

}  // namespace

PageFile::PageFile(const std::filesystem::path& path)
    : file_(path, O_RDONLY),
      header_(ReadFileHeader(file_)),
      pages_(static_cast<PageNumber>(
          std::min<std::uint64_t>(DivideUp(file_.Size(), header_.page_size), 0xffff'fffe))),
      last_walk_(pages_ + 1) {}

bool PageFile::MayHoldData(PageNumber number) const {
  const auto lock_page = static_cast<PageNumber>(kGiB / header_.page_size + 1);
  if (number == 0 || number > pages_ || number == lock_page) return false;
  if (header_.auto_vacuum == 0 || number == 1) return true;
  const PageNumber map = number - (number - 2) % (header_.usable_size / 5 + 1);
  return number != (map == lock_page ? map + 1 : map);
}

Bytes PageFile::ReadPage(PageNumber number) const {
  Bytes bytes(header_.usable_size);
  bytes.resize(file_.Read(std::uint64_t{number - 1} * header_.page_size, bytes));
  return bytes;
}

std::optional<TreePage> PageFile::ReadTreePage(PageNumber number) const {
  if (!MayHoldData(number)) return std::nullopt;
  TreePage page;
  page.number = number;
  page.bytes = ReadPage(number);
  const ByteView bytes = page.bytes;
  const std::size_t start = number == 1 ? kFileHeaderBytes : 0;
  if (bytes.size() < start + 12) return std::nullopt;
  const std::uint32_t type = NumberAt(bytes, start, 1);
  if (type != 2 && type != 5 && type != 10 && type != 13) return std::nullopt;
  page.has_rowids = type == 5 || type == 13;
  page.leaf = type >= 10;
  if (!page.leaf) page.last_child = NumberAt(bytes, start + 8);

  const std::size_t pointers = start + (page.leaf ? 8 : 12);
  const std::size_t pointers_end = pointers + 2 * NumberAt(bytes, start + 3, 2);
  const std::uint32_t stored_content = NumberAt(bytes, start + 5, 2);
  const std::size_t content = stored_content == 0 ? 65536 : stored_content;
  if (pointers_end > std::min(content, bytes.size()) || content > header_.usable_size) {
    return std::nullopt;
  }
  for (std::size_t at = pointers; at < pointers_end; at += 2) {
    const std::size_t offset = NumberAt(bytes, at, 2);
    const bool inside = offset >= content && offset < bytes.size();
    if (const auto cell = inside ? ParseCell(page, bytes.subspan(offset)) : std::nullopt) {
      page.cells.push_back(*cell);
    } else {
      page.torn = true;
    }
  }
  return page;
}

std::optional<TreePage::Cell> PageFile::ParseCell(const TreePage& page, ByteView rest) const {
  TreePage::Cell cell;
  if (!page.leaf) {
    if (rest.size() < 4) return std::nullopt;
    cell.child = NumberAt(rest, 0);
    rest = rest.subspan(4);
  }
  if (page.leaf || !page.has_rowids) {
    cell.size = TakeVarint(rest).value_or(0);
    if (cell.size == 0 || cell.size > kLargestRecord) return std::nullopt;
  }
  if (page.has_rowids) {
    const std::optional<std::uint64_t> rowid = TakeVarint(rest);
    if (!rowid) return std::nullopt;
    cell.rowid = static_cast<std::int64_t>(*rowid);
  }
  // The file format's rule for how much of a record stays on its page.
  const std::uint64_t usable = header_.usable_size;
  const std::uint64_t most = page.has_rowids ? usable - 35 : (usable - 12) * 64 / 255 - 23;
  const std::uint64_t least = (usable - 12) * 32 / 255 - 23;
  std::uint64_t local = cell.size;
  if (local > most) local = least + (cell.size - least) % (usable - 4);
  if (local > most) local = least;
  const bool spills = local < cell.size;
  if (rest.size() < local + (spills ? 4 : 0)) return std::nullopt;
  cell.local = rest.first(static_cast<std::size_t>(local));
  if (spills) cell.overflow = NumberAt(rest, cell.local.size());
  return cell;
}

Bytes PageFile::FollowOverflow(const TreePage::Cell& cell) const {
  Bytes record(cell.local.begin(), cell.local.end());
  PageNumber next = cell.overflow;
  PageNumber landmark = 0;  // Brent's way to notice a cycle.
  for (std::uint32_t steps = 1; record.size() < cell.size; ++steps) {
    if (next == landmark || !MayHoldData(next)) break;
    if (std::has_single_bit(steps)) landmark = next;
    const Bytes page = ReadPage(next);
    const std::size_t part = AtMost(header_.usable_size - 4, cell.size - record.size());
    if (page.size() < 4 + part) break;
    next = NumberAt(page, 0);
    // A page that ends the chain too soon or too late belongs to something else.
    if ((next == 0) != (record.size() + part == cell.size)) break;
    record.resize(record.size() + part);
    CopyBytes(ByteView(page).subspan(4, part), record.data() + record.size() - part);
  }
  return record;
}

std::vector<Row> PageFile::ReadRows(const TreePage& page) const {
  std::vector<Row> rows;
  if (page.has_rowids && !page.leaf) return rows;
  rows.reserve(page.cells.size());
  // Cells that share bytes or a chain could otherwise ask for many times the size of the file.
  std::uint64_t allowance = std::uint64_t{pages_} * header_.page_size;
  for (const TreePage::Cell& cell : page.cells) {
    Row row;
    if (page.has_rowids) row.rowid = cell.rowid;
    if (cell.local.size() < cell.size) row.spilled = FollowOverflow(cell);
    const ByteView record = row.spilled.empty() ? cell.local : row.spilled;
    auto fields = ParseRecord(record, cell.size);
    if (!fields || record.size() > allowance) continue;
    allowance -= record.size();
    row.fields = *std::move(fields);
    row.whole = record.size() == cell.size && (row.spilled.empty() || !EndsInBlankText(row));
    rows.push_back(std::move(row));
  }
  return rows;
}

std::uint64_t PageFile::Walk(PageNumber root, bool has_rowids, const Visitor& visit) {
  ++walks_;
  return Descend(root, has_rowids, {}, 0, visit);
}

std::uint64_t PageFile::Descend(PageNumber number, bool has_rowids, const RowidRange& range,
                                int depth, const Visitor& visit) {
  if (depth > kDeepestTree || number > pages_ || last_walk_[number] == walks_) return 1;
  last_walk_[number] = walks_;
  const std::optional<TreePage> page = ReadTreePage(number);
  if (!page || page->has_rowids != has_rowids) return 1;
  visit(*page, range);
  std::uint64_t faults = page->torn ? 1 : 0;
  if (page->leaf) return faults;
  RowidRange rest = range;
  for (const TreePage::Cell& cell : page->cells) {
    const RowidRange left{rest.above, std::min(cell.rowid, range.at_most)};
    faults += Descend(cell.child, has_rowids, left, depth + 1, visit);
    rest.above = std::max(cell.rowid, range.above.value_or(cell.rowid));
  }
  return faults + Descend(page->last_child, has_rowids, rest, depth + 1, visit);
}

std::vector<bool> PageFile::FreePages() const {
  std::vector<bool> free(pages_ + 1);
  // A stale link may lead to a page that has been put to use since.
  for (PageNumber trunk = header_.first_trunk;
       MayHoldData(trunk) && !free[trunk] && !ReadTreePage(trunk);) {
    const Bytes bytes = ReadPage(trunk);
    if (bytes.size() < 8 || NumberAt(bytes, 4) > bytes.size() / 4 - 2) break;
    free[trunk] = true;
    for (std::size_t at = 0; at < NumberAt(bytes, 4); ++at) {
      const PageNumber leaf = NumberAt(bytes, 8 + 4 * at);
      if (MayHoldData(leaf)) free[leaf] = true;
    }
    trunk = NumberAt(bytes, 0);
  }
  return free;
}

}  // namespace flashbuf::cli::rescue
