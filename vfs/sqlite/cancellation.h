#pragma once

#include <pthread.h>

namespace flashbuf::sqlite {

// Puts off pthread_cancel while it lives. Our I/O is full of cancellation points, and unwinding
// from one would leave a commit half made, or end the program at a noexcept.
class Uncancellable {
 public:
  Uncancellable() { ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state_); }
  Uncancellable(const Uncancellable&) = delete;
  Uncancellable& operator=(const Uncancellable&) = delete;
  ~Uncancellable() { ::pthread_setcancelstate(state_, nullptr); }

 private:
  int state_ = PTHREAD_CANCEL_ENABLE;
};

// Lets a cancellation through, as SQLite's own reads would. Only for the edge of a callback that no
// commit is in the middle of.
inline void AllowCancellation() { ::pthread_testcancel(); }

}  // namespace flashbuf::sqlite
