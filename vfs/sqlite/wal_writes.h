#pragma once

#include "vfs/sqlite/wal_format.h"

namespace flashbuf::sqlite {

// Throws kIo unless `known`.
void RequireKnownWrite(bool known);

// Works out what each of SQLite's writes to a WAL means. Not thread-safe.
class WalWrites {
 public:
  enum class Kind : std::uint8_t {
    kNothing,   // A frame's header, whose page may follow; or the rest of some padding.
    kRestart,   // The WAL's header.
    kNewFrame,  // A page after its header. Any frames from this one on were rolled back.
    kRewrite,   // A page alone, which replaces that of a frame of this transaction.
    kPadding,   // The commit frame again, which SQLite repeats to the end of a sector.
  };
  struct Meaning {
    Kind kind = Kind::kNothing;
    FrameNumber number = 0;
    Frame frame;  // For kNewFrame.
  };

  explicit WalWrites(std::size_t page_size = 0) : layout_{page_size} {}

  // Its page size is 0 until the WAL has a header.
  [[nodiscard]] const WalLayout& layout() const { return layout_; }
  [[nodiscard]] Meaning Next(std::uint64_t offset, ByteView bytes);
  void EndTransaction() { *this = WalWrites(layout_.page_size); }

 private:
  WalLayout layout_;
  Meaning announced_;  // By the write just before, if that was a frame's header.
  std::optional<FrameNumber> commit_frame_;
};

}  // namespace flashbuf::sqlite
