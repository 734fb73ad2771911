#include "tests/support/child.h"

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "base/host_file.h"

namespace flashbuf::testing {
namespace {

std::atomic<const char* (*)()> cause_of_failure = nullptr;

}  // namespace

int InChild(const std::function<void()>& action) { return WaitForChild(StartChild(action)); }

pid_t StartChild(const std::function<void()>& action) {
  std::fflush(nullptr);
  const pid_t child = ::fork();
  if (child < 0) FailWithErrno("start", "a child");
  if (child > 0) return child;
  try {
    action();
  } catch (const std::exception& error) {
    const auto cause = cause_of_failure.load();
    std::fprintf(stderr, "child: %s: %s\n", error.what(), cause != nullptr ? cause() : "");
    ::_exit(1);
  }
  Die();
}

int WaitForChild(pid_t child) {
  int status = 0;
  while (::waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) FailWithErrno("wait for", "a child");
  }
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void Die() {
  ::kill(::getpid(), SIGKILL);
  std::abort();
}

void ExplainFailuresOfChildren(const char* (*cause)()) { cause_of_failure = cause; }

}  // namespace flashbuf::testing
