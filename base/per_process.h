#pragma once

#include <pthread.h>

namespace flashbuf {

// This process's one T, which is never destroyed. A child of fork() gets a new one, as its parent's
// may be locked or half changed.
template <typename T>
[[nodiscard]] T& PerProcess() {
  struct Instance {
    const Instance* parents;  // Kept within reach, so that it is no leak.
    T value{};
  };
  static Instance* current = [] {
    ::pthread_atfork(nullptr, nullptr, [] { current = new Instance{current}; });
    return new Instance{nullptr};
  }();
  return current->value;
}

}  // namespace flashbuf
