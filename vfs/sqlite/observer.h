// Tells an observer what the stores of this process write. `flashbuf run` is built on it.
#pragma once

#include <flashbuf/result.h>

#include <atomic>
#include <chrono>

#include "base/mutex.h"

namespace flashbuf::sqlite {

class Database;

enum class StoreState : std::uint8_t { kOpen, kWritten, kReleased };

// What has happened to a store since its last report.
struct StoreNews {
  Result growth;
  bool began_writing = false;  // For the first time, or after it was released.
  bool released = false;       // After it was written.
};

// Must not use SQLite.
using StoreObserver = void (*)(const std::string& path, const StoreNews& news) noexcept;
using OpeningObserver = void (*)(const std::string& path) noexcept;

// `observer` hears of each store that opens from now on: at once, now and then while it is written,
// and after the final flush, when its last connection closes or the process exits.
// `before_opening` hears of it before anything is written, or the file is made.
void ObserveStores(OpeningObserver before_opening, StoreObserver observer);
void AnnounceStore(const std::string& path);

// Decides when the observer hears of one database. Thread-safe.
class StoreReporter {
 public:
  explicit StoreReporter(Database& database) : database_(database) {}

  // Makes the first report. Until then the other calls do nothing.
  void Start();
  [[nodiscard]] bool is_observed() const { return observer_ != nullptr; }
  // Reports often enough that a killed process leaves out little.
  void NoteWrite(std::uint64_t engine_bytes);
  void Report(StoreState state);

 private:
  Database& database_;
  StoreObserver observer_ = nullptr;
  std::atomic<std::uint64_t> due_at_bytes_ = 0;
  std::atomic<std::chrono::steady_clock::duration> due_at_time_{};

  Mutex mutex_;
  Result reported_ FLASHBUF_GUARDED_BY(mutex_);
  bool is_written_ FLASHBUF_GUARDED_BY(mutex_) = false;
};

}  // namespace flashbuf::sqlite
