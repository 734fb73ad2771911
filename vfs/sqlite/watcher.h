#pragma once

#include <atomic>
#include <condition_variable>
#include <set>
#include <thread>

#include "vfs/sqlite/pacing.h"

namespace flashbuf::sqlite {

class Watched {
 public:
  virtual ~Watched() = default;
  // Called at each break of any lease, about once a second, and at the time that it returns.
  [[nodiscard]] virtual Clock::time_point Attend() noexcept = 0;
  // The process is exiting, though its other threads may go on for a while.
  virtual void AtExit() noexcept = 0;
};

// The one thread that flashbuf adds to a process, while a database that has had a log is open or
// lingers. It takes the breaks of leases, and has every signal blocked. It waits for nothing of the
// program's but the end of a call into the VFS, since the opener that it serves may be one of its
// threads.
//
// It also does the work at exit. exit() may come from a signal handler that interrupted any code at
// all, malloc too, so the exiting thread only waits, and only while this one gets on.
class Watcher {
 public:
  // Never destroyed. A forked child gets a new one, with no thread.
  [[nodiscard]] static Watcher& Get();

  // Returns the thread to which leases are to signal.
  pid_t Watch(Watched& watched);
  // Waits for a call on it to end, unless it is made from such a call. The thread ends with the
  // last.
  void Forget(Watched& watched);
  void Wake() noexcept;

  // Notes what this thread is at work on, which an exit from this thread must then leave alone.
  static void Enter(const Watched* watched) noexcept;

 private:
  void Start() FLASHBUF_REQUIRES(lifecycle_);
  void Run();
  template <typename Visit>
  void VisitAll(Visit visit);
  void AwaitExitWork() noexcept;

  Mutex lifecycle_;  // Taken before `mutex_`, and never by the thread.
  std::thread thread_ FLASHBUF_GUARDED_BY(lifecycle_);
  std::atomic<pid_t> thread_id_ = 0;

  Mutex mutex_;
  std::condition_variable_any visited_;
  std::set<Watched*> watched_ FLASHBUF_GUARDED_BY(mutex_);
  Watched* visiting_ FLASHBUF_GUARDED_BY(mutex_) = nullptr;

  enum class Exit : std::uint8_t { kNo, kAsked, kDone };
  std::atomic<Exit> exit_ = Exit::kNo;
  std::atomic<const Watched*> interrupted_ = nullptr;
};

}  // namespace flashbuf::sqlite
