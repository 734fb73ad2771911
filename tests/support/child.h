// Children of fork(), for tests of kills and of sharing between processes.
#pragma once

#include <sys/types.h>

#include <functional>

namespace flashbuf::testing {

// Runs `action` in a child process, and returns its status as a shell would. Unless `action` ends
// the child itself, it goes as abruptly as a kill once `action` returns, or with 1 if that throws.
int InChild(const std::function<void()>& action);
// The same in two halves.
[[nodiscard]] pid_t StartChild(const std::function<void()>& action);
int WaitForChild(pid_t child);
// Ends a child without closing anything.
[[noreturn]] void Die();
inline constexpr int kDied = 128 + 9;

// A child whose action throws also prints what `cause` returns.
void ExplainFailuresOfChildren(const char* (*cause)());

}  // namespace flashbuf::testing
