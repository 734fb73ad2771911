#pragma once

#include <atomic>

#include "base/host_file.h"
#include "vfs/sqlite/disk_meter.h"
#include "vfs/sqlite/status_record.h"

namespace flashbuf::sqlite {

// Keeps one database's StatusRecord up to date. If the process can have no status file, as when it
// is out of descriptors, the database goes unlisted and works all the same.
class StatusEntry {
 public:
  StatusEntry(std::string_view path, const std::optional<FileIdentity>& identity,
              const DiskMeter& meter);
  StatusEntry(const StatusEntry&) = delete;
  StatusEntry& operator=(const StatusEntry&) = delete;
  ~StatusEntry();

  // Thread-safe.
  void Add(std::uint64_t StatusRecord::*counter, std::uint64_t amount) {
    if (record_ == nullptr) return;
    std::atomic_ref(record_->*counter).fetch_add(amount, std::memory_order_relaxed);
  }
  // For one thread at a time.
  void ShowState(bool is_buffering, std::string_view reason);

 private:
  class Board;

  Board& board_;
  StatusRecord* const record_;
};

}  // namespace flashbuf::sqlite
