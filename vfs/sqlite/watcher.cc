#include "vfs/sqlite/watcher.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "base/per_process.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/lease.h"

namespace flashbuf::sqlite {
namespace {

using namespace std::chrono_literals;

constexpr auto kWatcherTick = 1s;
// At exit: asleep for this long, the thread waits for a lock that will never be dropped.
constexpr auto kLongestSleep = 1s;
constexpr auto kLongestExit = 60s;

thread_local const Watched* this_threads_work = nullptr;

struct ThreadStatus {
  char state = 'S';  // As in proc(5). Without /proc it seems asleep.
  int threads = 0;   // In the process.
};

// Safe in a signal handler.
ThreadStatus StatusOfThread(pid_t thread) {
  std::array<char, 512> text{"/proc/self/task/"};
  char* const end = text.data() + text.size();
  std::memcpy(std::to_chars(text.data() + std::strlen(text.data()), end, thread).ptr, "/stat", 6);
  const int file = ::open(text.data(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return {};
  text = {};
  const ssize_t size = ::read(file, text.data(), text.size() - 1);
  ::close(file);
  const char* field = size > 0 ? std::strrchr(text.data(), ')') : nullptr;
  if (field == nullptr) return {};
  ThreadStatus status{field[2]};
  for (int skipped = 0; field != nullptr && skipped < 18; ++skipped) {
    field = std::strchr(field + 1, ' ');
  }
  if (field != nullptr) std::from_chars(field + 1, end, status.threads);
  return status;
}

// The main thread has called pthread_exit, and every other has ended.
bool IsLastThread() {
  const ThreadStatus main = StatusOfThread(::getpid());
  return main.state == 'Z' && main.threads == 2;
}

void AwaitSignal(Clock::time_point until) {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, kLeaseSignal);
  const auto left = std::max(until - Clock::now(), Clock::duration::zero());
  const timespec time{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s) / 1ns)};
  ::sigtimedwait(&signals, nullptr, &time);
}

}  // namespace

Watcher& Watcher::Get() {
  [[maybe_unused]] static const int registered = std::atexit([] { Get().AwaitExitWork(); });
  return PerProcess<Watcher>();
}

pid_t Watcher::Watch(Watched& watched) {
  const MutexLock lifecycle(lifecycle_);
  {
    const MutexLock lock(mutex_);
    watched_.insert(&watched);
    if (thread_id_ != 0) return thread_id_;
  }
  if (thread_.joinable()) thread_.join();
  Start();
  return thread_id_;
}

void Watcher::Forget(Watched& watched) {
  {
    const MutexLock lock(mutex_);
    watched_.erase(&watched);
    if (::gettid() == thread_id_) return;
    while (visiting_ == &watched) visited_.wait(mutex_);
  }
  const MutexLock lifecycle(lifecycle_);
  if (const MutexLock lock(mutex_); !watched_.empty() || !thread_.joinable()) return;
  Wake();
  thread_.join();
}

void Watcher::Wake() noexcept {
  if (const pid_t thread = thread_id_) ::tgkill(::getpid(), thread, kLeaseSignal);
}

void Watcher::Enter(const Watched* watched) noexcept { this_threads_work = watched; }

void Watcher::Start() {
  sigset_t all;
  sigset_t own;
  ::sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &own);
  try {
    thread_ = std::thread([this] { Run(); });
  } catch (...) {
    ::pthread_sigmask(SIG_SETMASK, &own, nullptr);
    throw;
  }
  ::pthread_sigmask(SIG_SETMASK, &own, nullptr);
  thread_id_.wait(0);
}

void Watcher::Run() {
  ::pthread_setname_np(::pthread_self(), "flashbuf");
  KeepThreadFromLog();
  thread_id_ = ::gettid();
  thread_id_.notify_all();
  for (Clock::time_point due = Clock::now() + kWatcherTick;;) {
    AwaitSignal(due);
    const bool is_last = Clock::now() >= due && IsLastThread();
    if (is_last || exit_ == Exit::kAsked) {
      VisitAll([&](Watched& watched) {
        if (&watched != interrupted_) watched.AtExit();
      });
      exit_ = Exit::kDone;
      if (is_last) break;
    }
    due = Clock::now() + kWatcherTick;
    VisitAll([&](Watched& watched) { due = std::min(due, watched.Attend()); });
    if (const MutexLock lock(mutex_); watched_.empty()) {
      thread_id_ = 0;  // Under the lock, so that the next Watch starts another.
      return;
    }
  }
  thread_id_ = 0;
}

// The set may change at each visit, so each step looks for its place again.
template <typename Visit>
void Watcher::VisitAll(Visit visit) {
  for (Watched* next = nullptr;;) {
    {
      const MutexLock lock(mutex_);
      const auto after = watched_.upper_bound(next);
      visiting_ = next = after == watched_.end() ? nullptr : *after;
      visited_.notify_all();
    }
    if (next == nullptr) return;
    visit(*next);
  }
}

void Watcher::AwaitExitWork() noexcept {
  interrupted_ = this_threads_work;
  exit_ = Exit::kAsked;
  Wake();
  const Clock::time_point start = Clock::now();
  for (Clock::time_point awake = start; exit_ != Exit::kDone;) {
    const pid_t thread = thread_id_;
    const Clock::time_point now = Clock::now();
    if (thread == 0 || now - awake > kLongestSleep || now - start > kLongestExit) return;
    if (StatusOfThread(thread).state != 'S') awake = now;
    std::this_thread::sleep_for(500us);
  }
}

}  // namespace flashbuf::sqlite
