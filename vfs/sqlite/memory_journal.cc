#include "vfs/sqlite/memory_journal.h"

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <boost/iterator/counting_iterator.hpp>
#include <cstring>

#include "base/sizes.h"

namespace flashbuf::sqlite {

std::size_t MemoryJournal::Read(std::uint64_t offset, ByteSpan out) {
  const std::lock_guard lock(mutex_);
  out = out.first(AtMost(out.size(), size_ - std::min(size_, offset)));
  for (ByteSpan rest = out; !rest.empty();) {
    const std::size_t before = BorrowedBefore(offset);
    const std::uint64_t next = before < borrowed_.size() ? StartOf(before) : size_;
    const std::uint64_t end = offset < next ? next : next + page_size_;
    const ByteSpan part = rest.first(AtMost(rest.size(), end - offset));
    if (offset < next) {
      bytes_.Read(offset - before * page_size_, part);
    } else if (file_.Peek(borrowed_[before].page * page_size_ + offset - next, part) <
               part.size()) {
      throw Error(ErrorKind::kIo, "the journal outlived its transaction");
    }
    offset += part.size();
    rest = rest.subspan(part.size());
  }
  return out.size();
}

void MemoryJournal::Write(std::uint64_t offset, ByteView bytes) {
  const std::lock_guard lock(mutex_);
  // SQLite writes over pages only when it reuses the file, and all that follows is then dead.
  const std::size_t before = BorrowedBefore(offset);
  if (before < borrowed_.size() && StartOf(before) < offset + bytes.size()) CutAt(offset);
  if (size_ < offset)
    bytes_.Write(size_ - borrowed_.size() * page_size_, Bytes(SizeInMemory(offset - size_)));

  if (!TryBorrow(offset, bytes)) bytes_.Write(offset - before * page_size_, bytes);
  size_ = std::max(size_, offset + bytes.size());
  page_number_.reset();
  if (bytes.size() == sizeof(std::uint32_t)) {
    page_number_ =
        boost::endian::load_big_u32(reinterpret_cast<const unsigned char*>(bytes.data()));
  }
}

void MemoryJournal::Truncate(std::uint64_t size) {
  const std::lock_guard lock(mutex_);
  if (size < size_) CutAt(size);
}

std::uint64_t MemoryJournal::Size() {
  const std::lock_guard lock(mutex_);
  return size_;
}

std::size_t MemoryJournal::BorrowedBefore(std::uint64_t offset) const {
  const auto ends_before = [&](std::size_t index) { return StartOf(index) + page_size_ <= offset; };
  const boost::counting_iterator<std::size_t> first(0);
  return *std::partition_point(first, first + std::ssize(borrowed_), ends_before);
}

// A record is three writes: the page's number, the page, a checksum. Comparing the bytes makes a
// wrong guess harmless.
bool MemoryJournal::TryBorrow(std::uint64_t offset, ByteView page) {
  const std::uint64_t gap_at = offset - borrowed_.size() * page_size_;
  if (offset < kWholePagesBound || gap_at > UINT32_MAX || offset != size_ ||
      page_number_.value_or(0) == 0 || page.size() < 512 ||
      (!borrowed_.empty() && page.size() != page_size_)) {
    return false;
  }
  const std::uint64_t file_offset = std::uint64_t{*page_number_ - 1} * page.size();
  Bytes committed(page.size());
  if (file_.Peek(file_offset, committed) < page.size() ||
      std::memcmp(committed.data(), page.data(), page.size()) != 0) {
    return false;
  }
  page_size_ = page.size();
  borrowed_.push_back({static_cast<std::uint32_t>(gap_at), *page_number_ - 1});
  return true;
}

void MemoryJournal::CutAt(std::uint64_t size) {
  const std::size_t kept = BorrowedBefore(size);
  size_ = kept < borrowed_.size() ? std::min(size, StartOf(kept)) : size;
  borrowed_.resize(kept);
  if (size_ == 0) bytes_.Clear();
}

}  // namespace flashbuf::sqlite
