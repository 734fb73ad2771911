#include "vfs/sqlite/wal_writes.h"

#include <flashbuf/error.h>

#include <utility>

#include "vfs/commit/delta.h"

namespace flashbuf::sqlite {

void RequireKnownWrite(bool known) {
  if (!known) throw Error(ErrorKind::kIo, "a write to the WAL does not follow SQLite's format");
}

WalWrites::Meaning WalWrites::Next(std::uint64_t offset, ByteView bytes) {
  const Meaning announced = std::exchange(announced_, {});
  if (offset == 0) {
    RequireKnownWrite(bytes.size() == kWalHeaderSize);
    const std::uint32_t page_size = BigEndianAt(bytes, 8);
    RequireKnownWrite(page_size >= 512 && page_size <= kMaxPageSize);
    *this = WalWrites(page_size);
    return {Kind::kRestart};
  }
  RequireKnownWrite(layout_.page_size != 0 && offset >= kWalHeaderSize);
  const auto [number, within] = layout_.PlaceOf(offset);
  // Padding may be cut in two anywhere, with the sync in between.
  if (commit_frame_ && number > *commit_frame_) {
    return {within == 0 ? Kind::kPadding : Kind::kNothing, number};
  }
  if (within == 0 && bytes.size() == kFrameHeaderSize) {
    announced_ = {Kind::kNewFrame, number, {BigEndianAt(bytes, 0) - 1, BigEndianAt(bytes, 4)}};
    return {};
  }
  RequireKnownWrite(within == kFrameHeaderSize && bytes.size() == layout_.page_size);
  if (announced.number != number) return {Kind::kRewrite, number};
  commit_frame_ = announced.frame.commit_pages != 0 ? std::optional(number) : std::nullopt;
  return announced;
}

}  // namespace flashbuf::sqlite
