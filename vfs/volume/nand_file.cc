#include "vfs/volume/nand_file.h"

#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "base/sizes.h"

namespace flashbuf {
namespace {

void RequireWithinFileLimit(std::uint64_t offset, std::uint64_t size) {
  if (offset > kMaxFileBytes || size > kMaxFileBytes - offset) {
    Fail(ErrorKind::kFull, "a file cannot grow past {} bytes", kMaxFileBytes);
  }
}

}  // namespace

std::chrono::sys_seconds FileTimeNow() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

class NandFile::NewPages {
 public:
  explicit NewPages(NandFile& file) : ledger_(file.ledger_) {}
  NewPages(NandFile& file, FilePage begin, FilePage end,
           Ledger::Claim claim = Ledger::Claim::kOrdinary)
      : ledger_(file.ledger_) {
    std::uint64_t present = 0;
    for (const Extent& extent : file.node_.extents.Within(begin, end))
      present += extent.pages.count;
    if (present == end - begin) return;
    const auto lock = ledger_.Lock();
    extents_ = ledger_.TakePages(file.node_, begin, end, claim);
  }
  NewPages(const NewPages&) = delete;
  NewPages& operator=(const NewPages&) = delete;
  ~NewPages() {
    if (extents_.empty()) return;
    const auto lock = ledger_.Lock();
    ledger_.GiveBack(extents_);
  }

  [[nodiscard]] std::span<const Extent> extents() const { return extents_; }
  // Requires: `page` is one of them.
  [[nodiscard]] LogicalPage Find(FilePage page) const {
    const Extent& extent = *std::prev(std::ranges::upper_bound(extents_, page, {}, &Extent::start));
    return extent.pages.first + (page - extent.start);
  }
  void Keep() { extents_.clear(); }

 private:
  Ledger& ledger_;
  std::vector<Extent> extents_;
};

NandFile::NandFile(Ledger& ledger, Node& node)
    : ledger_(ledger),
      device_(ledger.device()),
      node_(node),
      page_size_(device_.page_size()),
      changed_at_(ledger.position()) {
  node.open = true;
}

std::size_t NandFile::Read(std::uint64_t offset, ByteSpan out) {
  const std::shared_lock layout(layout_);
  if (offset >= node_.length.size) return 0;
  out = out.first(AtMost(out.size(), node_.length.size - offset));
  Bytes whole_page;
  for (ByteSpan rest = out; !rest.empty();) {
    const std::size_t skip = OffsetWithin(offset, page_size_);
    const ByteSpan part = rest.first(std::min(rest.size(), page_size_ - skip));
    const auto page = node_.extents.Find(offset / page_size_);
    if (!page) {
      ClearBytes(part);
    } else if (part.size() == page_size_) {
      device_.Read(*page, part);
    } else {
      whole_page.resize(page_size_);
      device_.Read(*page, whole_page);
      CopyBytes(ByteView(whole_page).subspan(skip, part.size()), part.data());
    }
    offset += part.size();
    rest = rest.subspan(part.size());
  }
  return out.size();
}

void NandFile::Write(std::uint64_t offset, ByteView bytes, WriteTag tag) {
  ledger_.RequireWritable();
  if (bytes.empty()) return;
  RequireWithinFileLimit(offset, bytes.size());
  const std::uint64_t end = offset + bytes.size();

  const std::lock_guard writer(writer_);
  const bool starts_log = offset == 0 && tag.cause == Cause::kLog;
  NewPages added(*this, offset / page_size_, DivideUp(end, page_size_),
                 starts_log ? Ledger::Claim::kOnReserve : Ledger::Claim::kOrdinary);
  ZeroPastEnd(offset, tag);
  WritePages(offset, bytes, added, tag);

  const FileLength old = node_.length;
  if (added.extents().empty() && end <= old.size) return;
  // A power cut undoes growth past the synced size, but not the filling of a hole below it, which
  // could then show what another file left on those pages.
  if (!added.extents().empty() && added.extents().front().start * page_size_ < old.synced) {
    SyncExtents(added.extents());
  }
  Grow(added, {std::max(old.size, end), old.synced, FileTimeNow()});
}

void NandFile::Sync() {
  if (ledger_.read_only()) return;
  const std::lock_guard writer(writer_);
  SyncExtents(node_.extents.Within(unsynced_begin_, unsynced_end_));
  unsynced_begin_ = kMaxFileBytes;
  unsynced_end_ = 0;
  const FileLength old = node_.length;
  NewPages none(*this);
  if (old.synced != old.size) Grow(none, {old.size, old.size, old.changed});
  SyncMetadata();
}

std::uint64_t NandFile::Size() {
  const std::shared_lock layout(layout_);
  return node_.length.size;
}

void NandFile::Truncate(std::uint64_t size) {
  ledger_.RequireWritable();
  RequireWithinFileLimit(0, size);
  const std::lock_guard writer(writer_);
  const FileLength old = node_.length;
  const FileLength length{size, std::min(size, old.synced), FileTimeNow()};
  if (size > old.size) {
    ZeroPastEnd(size, {});
    NewPages none(*this);
    Grow(none, length);
  } else if (size < old.size) {
    partial_page_.reset();
    const std::lock_guard layout(layout_);
    const auto lock = ledger_.Lock();
    ledger_.Shrink(node_, length);
    NoteChanged();
  }
}

void NandFile::Allocate(std::uint64_t size) {
  ledger_.RequireWritable();
  RequireWithinFileLimit(0, size);
  const std::lock_guard writer(writer_);
  const FileLength old = node_.length;
  if (size <= old.size) return;

  const FilePage last_old_page = old.size / page_size_;
  NewPages added(*this, last_old_page, DivideUp(size, page_size_));
  if (old.size % page_size_ != 0 && !node_.extents.Find(last_old_page)) {
    WritePart(added.Find(last_old_page), true, 0, {}, {});  // It ended in a hole: keep the zeros.
    SyncExtents(added.extents().first(1));
  }
  // The new size is durable at once, so whatever lies below it must be.
  if (old.synced != old.size) {
    SyncExtents(node_.extents.Within(old.synced / page_size_, kMaxFileBytes));
  }
  Grow(added, {size, size, FileTimeNow()});
  SyncMetadata();
}

void NandFile::Discard(std::uint64_t offset, std::uint64_t size) {
  ledger_.RequireWritable();
  const std::lock_guard writer(writer_);
  if (offset >= node_.length.size) return;
  const std::uint64_t end = offset + std::min(size, node_.length.size - offset);
  partial_page_.reset();
  for (const Extent& extent :
       node_.extents.Within(DivideUp(offset, page_size_), end / page_size_)) {
    device_.Trim(extent.pages);
  }
}

EraseCounts NandFile::WearAt(std::uint64_t offset) const {
  const std::shared_lock layout(layout_);
  if (const auto page = node_.extents.Find(offset / page_size_)) return device_.WearOf(*page);
  EraseCounts counts = device_.WearOf(0);
  counts.of_page = counts.min;
  return counts;
}

void NandFile::WritePages(std::uint64_t offset, ByteView bytes, const NewPages& added,
                          WriteTag tag) {
  unsynced_begin_ = std::min(unsynced_begin_, offset / page_size_);
  unsynced_end_ = std::max(unsynced_end_, DivideUp(offset + bytes.size(), page_size_));
  while (!bytes.empty()) {
    const std::size_t skip = OffsetWithin(offset, page_size_);
    const ByteView part = bytes.first(std::min(bytes.size(), page_size_ - skip));
    const auto present = node_.extents.Find(offset / page_size_);
    const LogicalPage page = present ? *present : added.Find(offset / page_size_);
    if (part.size() == page_size_) {
      if (partial_page_ == page) partial_page_.reset();
      device_.Write(page, part, tag);
    } else {
      WritePart(page, !present, skip, part, tag);
    }
    offset += part.size();
    bytes = bytes.subspan(part.size());
  }
}

void NandFile::WritePart(LogicalPage page, bool is_new, std::size_t offset, ByteView bytes,
                         WriteTag tag) {
  const bool is_copied = std::exchange(partial_page_, std::nullopt) == page;
  partial_bytes_.resize(page_size_);
  if (is_new) {
    ClearBytes(partial_bytes_);
  } else if (!is_copied) {
    device_.Read(page, partial_bytes_);
  }
  CopyBytes(bytes, &partial_bytes_[offset]);
  device_.Write(page, partial_bytes_, tag);
  partial_page_ = page;
}

// The last page may hold old bytes past the file's end, which growth up to `up_to` would reveal.
void NandFile::ZeroPastEnd(std::uint64_t up_to, WriteTag tag) {
  const std::uint64_t size = node_.length.size;
  const std::uint64_t end = std::min(up_to, RoundUp(size, page_size_));
  if (end <= size || !node_.extents.Find(size / page_size_)) return;
  WritePages(size, Bytes(static_cast<std::size_t>(end - size)), NewPages(*this), tag);
}

void NandFile::Grow(NewPages& added, FileLength length) {
  const std::lock_guard layout(layout_);
  const auto lock = ledger_.Lock();
  ledger_.Grow(node_, added.extents(), length);
  added.Keep();
  NoteChanged();
}

void NandFile::SyncExtents(std::span<const Extent> extents) {
  if (extents.empty()) return;
  std::vector<PageRange> ranges;
  ranges.reserve(extents.size());
  for (const Extent& extent : extents) ranges.push_back(extent.pages);
  device_.Sync(ranges);
}

void NandFile::SyncMetadata() {
  const auto lock = ledger_.Lock();
  ledger_.SyncThrough(changed_at_);
}

}  // namespace flashbuf
