#pragma once

#include "base/host_file.h"
#include "vfs/sqlite/descriptors.h"

namespace flashbuf::sqlite {

// One connection's mapping of a plain database file, for PRAGMA mmap_size. While it is in use the
// file must stay plain, and so its own thread can lend pages with no lock. Not thread-safe.
class FileMap {
 public:
  FileMap() = default;
  FileMap(const FileMap&) = delete;
  FileMap& operator=(const FileMap&) = delete;
  ~FileMap() { Unmap(); }

  // Puts it in use, for as much of the file as it has now, `limit` allows and can be mapped.
  void Use(const HostFile& file, std::uint64_t limit);
  // For the end of a transaction, and for when the file may have shrunk.
  void EndUse();
  // Requires: nothing is lent.
  void Unmap();
  [[nodiscard]] bool is_in_use() const { return is_in_use_; }

  // Null if those bytes are not to be had. SQLite may read a little past a damaged page.
  [[nodiscard]] void* Lend(std::uint64_t offset, std::size_t size) {
    constexpr std::uint64_t kRoomAfterPage = 256;
    if (offset + size + kRoomAfterPage > usable_) return nullptr;
    ++lent_;
    return &mapped_[static_cast<std::size_t>(offset)];
  }
  void TakeBack() { --lent_; }
  [[nodiscard]] bool has_lent() const { return lent_ > 0; }

 private:
  ByteSpan mapped_;
  std::optional<KeptFromChildren> kept_;
  bool is_in_use_ = false;
  std::uint64_t usable_ = 0;  // So much of the mapping has the file behind it.
  std::size_t lent_ = 0;
};

}  // namespace flashbuf::sqlite
