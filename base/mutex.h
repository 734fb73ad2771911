// Mutexes that Clang's -Wthread-safety can follow, which those of GCC's library are not.
#pragma once

#include <atomic>
#include <mutex>
#include <shared_mutex>

#ifdef __clang__
#define FLASHBUF_LOCKING(attribute) __attribute__((attribute))
#else
#define FLASHBUF_LOCKING(attribute)
#endif
#define FLASHBUF_GUARDED_BY(mutex) FLASHBUF_LOCKING(guarded_by(mutex))
#define FLASHBUF_REQUIRES(...) FLASHBUF_LOCKING(requires_capability(__VA_ARGS__))
#define FLASHBUF_REQUIRES_SHARED(...) FLASHBUF_LOCKING(requires_shared_capability(__VA_ARGS__))
// For a function whose locking the analysis cannot express. Say why.
#define FLASHBUF_UNCHECKED FLASHBUF_LOCKING(no_thread_safety_analysis)

namespace flashbuf {

class FLASHBUF_LOCKING(capability("mutex")) Mutex {
 public:
  void lock() FLASHBUF_LOCKING(acquire_capability()) { mutex_.lock(); }
  [[nodiscard]] bool try_lock() FLASHBUF_LOCKING(try_acquire_capability(true)) {
    return mutex_.try_lock();
  }
  void unlock() FLASHBUF_LOCKING(release_capability()) { mutex_.unlock(); }

 private:
  std::mutex mutex_;
};

// Unlike std::shared_mutex, it does not let a stream of readers keep a writer waiting. So a thread
// must not take it twice, even to share it.
class FLASHBUF_LOCKING(capability("mutex")) SharedMutex {
 public:
  void lock() FLASHBUF_LOCKING(acquire_capability()) {
    turnstile_.lock();
    writer_waits_ = true;
    mutex_.lock();
  }
  void unlock() FLASHBUF_LOCKING(release_capability()) {
    mutex_.unlock();
    writer_waits_ = false;
    turnstile_.unlock();
  }
  void lock_shared() FLASHBUF_LOCKING(acquire_shared_capability()) {
    if (writer_waits_.load(std::memory_order_relaxed)) {
      const std::lock_guard wait(turnstile_);
    }
    mutex_.lock_shared();
  }
  void unlock_shared() FLASHBUF_LOCKING(release_shared_capability()) { mutex_.unlock_shared(); }

 private:
  std::mutex turnstile_;
  std::atomic<bool> writer_waits_ = false;
  std::shared_mutex mutex_;
};

template <typename AnyMutex>
class FLASHBUF_LOCKING(scoped_lockable) ScopedLock {
 public:
  explicit ScopedLock(AnyMutex& mutex) FLASHBUF_LOCKING(acquire_capability(mutex)) : mutex_(mutex) {
    mutex.lock();
  }
  ScopedLock(AnyMutex& mutex, std::adopt_lock_t) FLASHBUF_REQUIRES(mutex) : mutex_(mutex) {}
  ScopedLock(const ScopedLock&) = delete;
  ScopedLock& operator=(const ScopedLock&) = delete;
  ~ScopedLock() FLASHBUF_LOCKING(release_capability()) { mutex_.unlock(); }

 private:
  AnyMutex& mutex_;
};

using MutexLock = ScopedLock<Mutex>;
using WriterLock = ScopedLock<SharedMutex>;

class FLASHBUF_LOCKING(scoped_lockable) ReaderLock {
 public:
  explicit ReaderLock(SharedMutex& mutex) FLASHBUF_LOCKING(acquire_shared_capability(mutex))
      : mutex_(mutex) {
    mutex.lock_shared();
  }
  ReaderLock(const ReaderLock&) = delete;
  ReaderLock& operator=(const ReaderLock&) = delete;
  ~ReaderLock() FLASHBUF_LOCKING(release_capability()) { mutex_.unlock_shared(); }

 private:
  SharedMutex& mutex_;
};

}  // namespace flashbuf
