#include "vfs/sqlite/index_memory.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/mutex.h"
#include "base/per_process.h"

namespace flashbuf::sqlite {

std::size_t IndexWindowSize() {
  return std::max(kIndexRegion, static_cast<std::size_t>(::sysconf(_SC_PAGESIZE)));
}

class IndexMemory::Arena {
 public:
  // It goes with its last user.
  static std::shared_ptr<Arena> Get() {
    struct Current {
      Mutex mutex;
      std::weak_ptr<Arena> arena FLASHBUF_GUARDED_BY(mutex);
    };
    auto& current = PerProcess<Current>();
    const MutexLock lock(current.mutex);
    std::shared_ptr<Arena> arena = current.arena.lock();
    if (!arena) current.arena = arena = std::make_shared<Arena>();
    return arena;
  }

  [[nodiscard]] std::uint64_t Take() {
    const MutexLock lock(mutex_);
    const std::uint64_t window =
        free_.empty() ? std::uint64_t{windows_} * IndexWindowSize() : free_.back();
    free_.reserve(2 * windows_ + 1);  // So that Give cannot fail.
    file.Write(window, Bytes(IndexWindowSize()));
    free_.empty() ? (void)++windows_ : free_.pop_back();
    return window;
  }

  void Give(std::uint64_t window) noexcept {
    // If this fails, the RAM only stays taken.
    (void)::fallocate(file.descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                      static_cast<off_t>(window), static_cast<off_t>(IndexWindowSize()));
    const MutexLock lock(mutex_);
    free_.push_back(window);
  }

  const HostFile file = HostFile::InMemory("flashbuf wal-index");

 private:
  Mutex mutex_;
  std::size_t windows_ FLASHBUF_GUARDED_BY(mutex_) = 0;
  std::vector<std::uint64_t> free_ FLASHBUF_GUARDED_BY(mutex_);
};

IndexMemory::IndexMemory() : arena_(Arena::Get()) {}

IndexMemory::~IndexMemory() {
  for (const std::uint64_t window : windows_) arena_->Give(window);
}

const HostFile& IndexMemory::file() const { return arena_->file; }

void IndexMemory::GrowTo(std::uint64_t size) {
  while (this->size() < size) windows_.push_back(arena_->Take());
}

std::uint64_t IndexMemory::PlaceOf(std::uint64_t offset) const {
  return windows_.at(static_cast<std::size_t>(offset / IndexWindowSize())) +
         offset % IndexWindowSize();
}

}  // namespace flashbuf::sqlite
