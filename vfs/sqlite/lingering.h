#pragma once

#include "vfs/sqlite/database.h"

namespace flashbuf::sqlite {

// The databases that `linger` keeps open after their last connection has closed. The Watcher closes
// each when its time is up, or once its path names another file or none.
class Lingering final : private Watched {
 public:
  // All calls require `lifecycle`, which is held while a database opens or closes.
  explicit Lingering(Mutex& lifecycle) : lifecycle_(lifecycle) {}

  // False if the database is not to linger, and must be closed.
  [[nodiscard]] bool Keep(const std::shared_ptr<Database>& database) noexcept;
  // The one at `path`, if it is as a new open would make it. Any other there is closed.
  [[nodiscard]] std::shared_ptr<Database> Take(const std::string& path, const Settings& settings);

 private:
  struct Kept {
    std::shared_ptr<Database> database;
    Clock::time_point until;
  };

  Clock::time_point Attend() noexcept override;
  void AtExit() noexcept override {}

  Mutex& lifecycle_;
  std::map<std::string, Kept> kept_;
  Clock::time_point next_look_ = Clock::time_point::max();
};

}  // namespace flashbuf::sqlite
