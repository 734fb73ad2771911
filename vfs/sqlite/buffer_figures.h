#pragma once

#include <flashbuf/result.h>

#include "vfs/commit/logged_file.h"

namespace flashbuf::sqlite {

// What a database keeps from one spell of buffering to the next: its policy and its counts.
// Thread-safe.
class BufferFigures {
 public:
  // Throws kInvalidArgument for a policy that a pool cannot use.
  explicit BufferFigures(const Settings& settings);

  [[nodiscard]] std::string policy();
  // `file` is the one in use, or null.
  void SetPolicy(std::string_view spec, LoggedFile* file);
  void Retire(LoggedFile& file);
  // Fills in the pool's part of `result`, and `log`.
  void Read(LoggedFile* file, Result& result, LogStats& log);

 private:
  Mutex mutex_;
  std::string policy_ FLASHBUF_GUARDED_BY(mutex_);
  PoolStats pool_ FLASHBUF_GUARDED_BY(mutex_);
  LogStats log_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
