// Runs independent tasks on several threads, in a way that the caller can interrupt.
#pragma once

#include <functional>
#include <span>

namespace flashbuf::bench {

// A task calls this often. It throws once the task's result is no longer wanted.
using Checkpoint = std::function<void()>;

struct Task {
  std::function<void(const Checkpoint&)> run;
  bool on_calling_thread = false;
};

// Zero `threads` means one for each core. `poll`, if set, is called often on the calling thread.
//
// A failure of `poll`, or of a task that is bound to the calling thread, ends all tasks and is
// thrown. Any other ends only the later tasks, so that the first in order is thrown whatever the
// timing.
void RunTasks(std::span<const Task> tasks, unsigned threads, const std::function<void()>& poll);

}  // namespace flashbuf::bench
