#include "vfs/commit/home_file.h"

#include <bit>

#include "base/byte_io.h"
#include "base/invariant.h"

namespace flashbuf {
namespace {

constexpr std::string_view kSealMagic = "fbsealed";
constexpr std::uint32_t kMarkedSeal = 1U << 31;

bool HasMarkedSeal(ByteView start) { return Seal::In(start).value_or(Seal{}).is_marked; }

}  // namespace

std::optional<Seal> Seal::In(ByteView start) {
  if (start.size() < sizeof(Prefix) || !AsText(start).starts_with(kSealMagic)) return std::nullopt;
  const auto word = LoadLittle<std::uint32_t>(&start[12]);
  return Seal{LoadLittle<std::uint32_t>(&start[8]), word & ~kMarkedSeal, (word & kMarkedSeal) != 0};
}

void Seal::Invert(ByteSpan start) {
  for (std::size_t at = sizeof(Prefix); at < kReach; ++at) start[at] = ~start[at];
}

HomeFile::HomeFile(std::unique_ptr<File> file, std::uint32_t page_size, std::uint32_t subpage_size)
    : file_(std::move(file)),
      page_size_(page_size),
      subpage_size_(subpage_size),
      size_(file_->Size()) {
  file_.ReadPadded(0, prefix_);
}

void HomeFile::ReadPage(PageId page, ByteSpan out) const {
  if (page != 0) return file_.ReadPadded(page * page_size_, out);
  const MutexLock lock(first_page_);
  file_.ReadPadded(0, out);
  if (HasMarkedSeal(out)) Seal::Invert(out);
  ClearBytes(out.first(sizeof(Prefix)));
}

PageWear HomeFile::WearOf(PageId page) const {
  const EraseCounts counts = file_->WearAt(page * page_size_);
  return {counts.of_page, counts.min, counts.max};
}

void HomeFile::WritePage(PageId page, ByteView bytes, SubpageMask subpages, Cause cause) {
  FLASHBUF_INVARIANT(seal().has_value());
  Bytes sealed;
  if (page == 0) {
    sealed.assign(bytes.begin(), bytes.end());
    CopyBytes(prefix_, sealed.data());
    if (HasMarkedSeal(prefix_)) Seal::Invert(sealed);
    bytes = sealed;
  }
  synced_ = false;
  while (subpages != 0) {
    const int first = std::countr_zero(subpages);
    const int count = std::countr_one(subpages >> first);
    const ByteView run = bytes.subspan(first * subpage_size_, count * subpage_size_);
    const std::uint64_t offset = page * page_size_ + first * subpage_size_;
    file_.Write(offset, run, {cause});
    size_ = std::max(size_, offset + run.size());
    subpages_written_ += count;
    subpages &= ~SubpageMask{0} << (first + count);
  }
  ++pages_written_;
}

void HomeFile::Reserve(std::uint64_t size, std::uint64_t ahead) {
  // The end of a partial page is part of that page's base, so it must stay zero.
  if (size_ % page_size_ != 0) Truncate(RoundUp(size_, page_size_));
  if (size <= size_) return;
  std::uint64_t reserved = RoundUp(size + ahead, page_size_);
  try {
    file_->Allocate(reserved);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kFull) throw;
    reserved = RoundUp(size, page_size_);
    file_->Allocate(reserved);
  }
  size_ = reserved;
}

void HomeFile::Truncate(std::uint64_t size) {
  if (size == size_) return;
  synced_ = false;
  file_.Truncate(size);
  size_ = size;
}

void HomeFile::WriteSeal(const Seal& seal) {
  Prefix prefix{};
  CopyBytes(AsBytes(kSealMagic), prefix.data());
  StoreLittle(&prefix[8], seal.log_id);
  StoreLittle(&prefix[12], (seal.count & ~kMarkedSeal) | (seal.is_marked ? kMarkedSeal : 0));
  WritePrefix(prefix);
}

void HomeFile::Unseal(const FileSummary& summary) {
  const Prefix sealed = prefix_;
  const std::uint64_t least = HasMarkedSeal(sealed) ? Seal::kReach : sizeof(Prefix);
  Truncate(std::max(summary.size, least));
  Sync();
  try {
    if (summary.size > 0) WritePrefix(summary.prefix);
    Truncate(summary.size);
    prefix_ = summary.prefix;
    Sync();
  } catch (const Error&) {
    // The disk may still hold the seal, so nobody may take the file for a plain one.
    WritePrefix(sealed);
    throw;
  }
}

void HomeFile::ConfirmPrefix() {
  if (size_ == 0) return;
  synced_ = false;
  file_.WriteAgain(0, {Cause::kMetadata});
  Sync();
}

void HomeFile::Sync() {
  if (synced_) return;
  file_.Sync();
  synced_ = true;
}

// One write within one sector, which a power cut keeps or drops whole.
void HomeFile::WritePrefix(const Prefix& prefix) {
  const MutexLock lock(first_page_);
  std::array<std::byte, Seal::kReach> start{};
  ByteSpan changed = ByteSpan(start).first(sizeof(Prefix));
  if (HasMarkedSeal(prefix) != HasMarkedSeal(prefix_)) {
    changed = start;
    file_.ReadPadded(0, start);
    Seal::Invert(start);
  }
  CopyBytes(prefix, start.data());
  synced_ = false;
  file_.Write(0, changed, {Cause::kMetadata});
  prefix_ = prefix;
  size_ = std::max<std::uint64_t>(size_, changed.size());
}

}  // namespace flashbuf
