#pragma once

#include <cstddef>
#include <cstdint>

#include "base/lazy_memory.h"
#include "bufmgr/policies/parts/queue.h"

namespace flashbuf::policies {

// Hands out records from room that was reserved up front. `Record` needs a Link<>.
template <typename Record>
class Recycler {
 public:
  explicit Recycler(std::size_t capacity) : records_(capacity) {}

  // Requires: fewer than `capacity` are in use.
  [[nodiscard]] Record& New() {
    if (unused_.empty()) return records_.Create(created_++);
    Record& record = unused_.newest();
    unused_.Unlink(record);
    return records_.Create(PositionOf(record));
  }
  // Also takes the record out of its main queue. It stays readable until the next New.
  void Recycle(Record& record) { unused_.Append(record); }

  [[nodiscard]] Record& operator[](std::uint32_t position) const { return records_[position]; }
  [[nodiscard]] std::uint32_t PositionOf(const Record& record) const {
    return static_cast<std::uint32_t>(records_.IndexOf(record));
  }

 private:
  LazyArray<Record> records_;
  Queue<Record> unused_;
  std::size_t created_ = 0;
};

}  // namespace flashbuf::policies
