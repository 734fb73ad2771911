#include "bench/replay/tasks.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <thread>
#include <vector>

namespace flashbuf::bench {
namespace {

constexpr std::chrono::milliseconds kPollInterval{20};

unsigned UsableCores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(std::thread::hardware_concurrency(), 1U);
}

class TaskRun {
 public:
  TaskRun(std::span<const Task> tasks, const std::function<void()>& poll)
      : tasks_(tasks), poll_(poll), failures_(tasks.size()), wanted_(tasks.size()) {}

  void Run(std::size_t threads) {
    std::vector<std::future<void>> helpers;
    while (helpers.size() + 1 < threads) {
      helpers.push_back(std::async(std::launch::async, [this] { TakeTasks(false); }));
    }
    try {
      for (std::size_t index = 0; index < wanted_; ++index) {
        if (tasks_[index].on_calling_thread) RunTask(index, true);
      }
      TakeTasks(true);
      for (const std::future<void>& helper : helpers) {
        while (helper.wait_for(kPollInterval) == std::future_status::timeout) Poll();
      }
    } catch (...) {
      wanted_ = 0;
      throw;
    }
    for (const std::exception_ptr& failure : failures_) {
      if (failure) std::rethrow_exception(failure);
    }
  }

 private:
  struct Unwanted {};

  void Poll() {
    if (!poll_) return;
    try {
      poll_();
    } catch (...) {
      interrupted_ = true;
      throw;
    }
  }

  void RunTask(std::size_t index, bool is_caller) {
    try {
      tasks_[index].run([&] {
        if (is_caller) Poll();
        if (index >= wanted_) throw Unwanted();
      });
    } catch (const Unwanted&) {
    }
  }

  void TakeTasks(bool is_caller) {
    for (std::size_t index = next_++; index < wanted_; index = next_++) {
      try {
        if (!tasks_[index].on_calling_thread) RunTask(index, is_caller);
      } catch (...) {
        if (is_caller && interrupted_) throw;
        failures_[index] = std::current_exception();
        std::size_t wanted = wanted_;
        while (index < wanted && !wanted_.compare_exchange_weak(wanted, index)) continue;
      }
    }
  }

  const std::span<const Task> tasks_;
  const std::function<void()>& poll_;
  std::vector<std::exception_ptr> failures_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> wanted_;  // Tasks from this index on stop, or do not start.
  bool interrupted_ = false;         // The calling thread's alone.
};

}  // namespace

void RunTasks(std::span<const Task> tasks, unsigned threads, const std::function<void()>& poll) {
  const std::size_t allowed = threads == 0 ? UsableCores() : threads;
  TaskRun(tasks, poll).Run(std::min(allowed, tasks.size()));
}

}  // namespace flashbuf::bench
