#pragma once

#include <deque>

#include "vfs/sqlite/descriptors.h"
#include "vfs/sqlite/wal_index.h"

namespace flashbuf::sqlite {

// Orders this thread's accesses to a wal-index. It is a read-modify-write rather than a fence,
// which ThreadSanitizer does not understand.
inline void Fence() {
  static constinit std::atomic<unsigned> fences = 0;
  fences.fetch_add(1, std::memory_order_seq_cst);
}

// One connection's mapping of a wal-index. SQLite keeps the addresses that it was given, so another
// index can take the place of this one only by being mapped over it. Not thread-safe.
class IndexView {
 public:
  // Null while nothing has been asked for.
  [[nodiscard]] WalIndex* index() const { return index_.get(); }

  // Shows `index` from now on, at the same addresses, and makes it large enough for them.
  void Show(const std::shared_ptr<WalIndex>& index);
  // Null if the region does not exist and `extend` is not set.
  [[nodiscard]] std::byte* Map(std::size_t region, bool extend);
  void Unmap();

 private:
  // One region, or several where the system's pages are larger.
  class Window {
   public:
    Window(const WalIndex& index, std::uint64_t offset);
    Window(const Window&) = delete;
    Window& operator=(const Window&) = delete;
    ~Window();

    [[nodiscard]] std::byte* address() const { return address_; }

   private:
    std::byte* const address_;
    std::optional<KeptFromChildren> kept_;
  };

  std::shared_ptr<WalIndex> index_;
  std::deque<Window> windows_;
};

}  // namespace flashbuf::sqlite
