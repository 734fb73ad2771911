#include "vfs/commit/spill_file.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace flashbuf {

SpillFile::SpillFile(std::unique_ptr<File> file, std::uint32_t page_size,
                     std::span<const SpilledPage> contents)
    : file_(std::move(file)), page_size_(page_size) {
  for (const SpilledPage& spilled : contents) {
    places_.Set(spilled.page, {spilled.slot + 1, spilled.checksum});
  }
}

void SpillFile::Put(PageId page, ByteView bytes) {
  const Place place = places_.Get(page);
  const std::uint32_t slot = place.slot_from_one != 0 ? place.slot_from_one - 1 : slots_;
  file_.Write(slot * page_size_, bytes, {Cause::kLog, Lifetime::kShort});
  places_.Set(page, {slot + 1, static_cast<std::uint32_t>(Checksum(bytes))});
  slots_ = std::max(slots_, slot + 1);
}

bool SpillFile::Get(PageId page, ByteSpan out) const {
  const Place place = places_.Get(page);
  if (place == Place{}) return false;
  file_.ReadPadded((place.slot_from_one - 1) * page_size_, out);
  if (static_cast<std::uint32_t>(Checksum(out)) != place.checksum) {
    Fail(ErrorKind::kDamaged, "page {} is damaged in the spill file", page);
  }
  return true;
}

std::vector<SpilledPage> SpillFile::List() const {
  std::vector<SpilledPage> pages;
  pages.reserve(slots_);
  places_.ForEach([&](PageId page, const Place& place) {
    pages.push_back({static_cast<std::uint32_t>(page), place.slot_from_one - 1, place.checksum});
  });
  return pages;
}

}  // namespace flashbuf
