#pragma once

#include <cstdio>
#include <cstdlib>

namespace flashbuf {

#ifdef FLASHBUF_CHECKS
inline constexpr bool kChecksInvariants = true;
#else
inline constexpr bool kChecksInvariants = false;
#endif

[[noreturn, gnu::cold]] inline void FailInvariant(const char* file, int line, const char* claim) {
  std::fprintf(stderr, "flashbuf: %s:%d: this must hold, and does not: %s\n", file, line, claim);
  std::abort();
}

}  // namespace flashbuf

// Ends the program if `claim` is false, in builds with FLASHBUF_CHECKS. Others only compile it. It
// is for our own mistakes: whatever a file, a user or the host can cause is an Error.
#define FLASHBUF_INVARIANT(claim)                                                    \
  do {                                                                               \
    if constexpr (::flashbuf::kChecksInvariants) {                                   \
      (claim) ? void() : ::flashbuf::FailInvariant(__FILE_NAME__, __LINE__, #claim); \
    }                                                                                \
  } while (false)
