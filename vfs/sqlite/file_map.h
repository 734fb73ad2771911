#pragma once

#include "base/host_file.h"
#include "vfs/sqlite/descriptors.h"

namespace flashbuf::sqlite {

// One connection's mapping of a plain database file, for PRAGMA mmap_size. Not thread-safe.
class FileMap {
 public:
  FileMap() = default;
  FileMap(const FileMap&) = delete;
  FileMap& operator=(const FileMap&) = delete;
  ~FileMap() { Unmap(); }

  // Lends SQLite those bytes, or returns null if they are past `limit` or cannot be mapped.
  [[nodiscard]] void* Lend(const HostFile& file, std::uint64_t offset, std::size_t size,
                           std::uint64_t limit);
  void TakeBack() { lent_.store(lent_.load(std::memory_order_relaxed) - 1, std::memory_order_release); }
  // Any thread may ask.
  [[nodiscard]] bool has_lent() const { return lent_.load(std::memory_order_acquire) > 0; }
  // For when the file may have shrunk. Nothing more is lent until its size has been looked at again.
  void ForgetSize() { usable_ = 0; }
  // Requires: nothing is lent.
  void Unmap();

 private:
  ByteSpan mapped_;
  std::optional<KeptFromChildren> kept_;
  std::uint64_t usable_ = 0;  // So much of the mapping has the file behind it.
  std::atomic<std::size_t> lent_ = 0;
};

}  // namespace flashbuf::sqlite
