#include "vfs/sqlite/lingering.h"

#include <fcntl.h>
#include <unistd.h>

#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

constexpr std::chrono::milliseconds kPauseWhileBusy{5};
constexpr std::chrono::seconds kTimeBetweenLooksForMoves{1};

// No call of the program's is there to take an error.
void CloseLate(Database& database) noexcept {
  if (Guarded(SQLITE_IOERR_CLOSE, [&] { database.Close(); }) != SQLITE_OK) ShowLastError();
}

}  // namespace

// Only a lease tells of a program that overwrites the file, which it may do once that is closed.
bool Lingering::Keep(const std::shared_ptr<Database>& database) noexcept {
  const Settings& settings = database->settings();
  if (!settings.linger || settings.io == IoMode::kStock || database->sharing().is_alone() ||
      database->volume().read_only() || database->HasMoved()) {
    return false;
  }
  try {
    Watcher& watcher = Watcher::Get();
    watcher.Watch(*this);
    const Clock::time_point until = Clock::now() + *settings.linger;
    if (until < next_look_) watcher.Wake();
    return kept_.emplace(database->path(), Kept{database, until}).second;
  } catch (const std::exception&) {
    return false;
  }
}

std::shared_ptr<Database> Lingering::Take(const std::string& path, const Settings& settings) {
  const auto node = kept_.extract(path);
  if (!node) return nullptr;
  const std::shared_ptr<Database>& database = node.mapped().database;
  if (!database->HasMoved() && database->settings().ToKeyValues() == settings.ToKeyValues() &&
      ::faccessat(AT_FDCWD, path.c_str(), R_OK | W_OK, AT_EACCESS) == 0) {
    return database;
  }
  CloseLate(*database);
  return nullptr;
}

// The lock's holder may be opening a file whose lease this thread has to give up.
Clock::time_point Lingering::Attend() noexcept {
  if (!lifecycle_.try_lock()) return Clock::now() + kPauseWhileBusy;
  const MutexLock lock(lifecycle_, std::adopt_lock);
  const Clock::time_point now = Clock::now();
  next_look_ = now + kTimeBetweenLooksForMoves;
  for (auto next = kept_.begin(); next != kept_.end();) {
    const auto& [database, until] = next->second;
    if (now < until && !database->HasMoved()) {
      next_look_ = std::min(next_look_, until);
      ++next;
    } else {
      CloseLate(*database);
      next = kept_.erase(next);
    }
  }
  if (kept_.empty()) {
    next_look_ = Clock::time_point::max();
    Watcher::Get().Forget(*this);
  }
  return next_look_;
}

}  // namespace flashbuf::sqlite
