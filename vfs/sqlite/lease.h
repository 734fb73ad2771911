#pragma once

#include <csignal>

#include "base/host_file.h"

namespace flashbuf::sqlite {

// Ignored by default, so one that goes astray does no harm.
inline constexpr int kLeaseSignal = SIGURG;

// A write lease of fcntl(2). It is granted only while no other descriptor of the file is open, in
// any process. Whoever then opens the file waits until the lease is given up, or for the kernel's
// lease-break-time.
class Lease {
 public:
  enum class Outcome : std::uint8_t { kHeld, kOpenElsewhere, kNotOwner, kUnsupported };

  // Asks for one. A break sends kLeaseSignal to the thread `listener`.
  Lease(const HostFile& file, pid_t listener);
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease();

  [[nodiscard]] static bool CouldBeHad(const HostFile& file);

  [[nodiscard]] Outcome outcome() const { return outcome_; }
  // Whether someone waits for it to be given up, or has stopped waiting.
  [[nodiscard]] bool IsBroken() const;

 private:
  const int descriptor_;
  Outcome outcome_ = Outcome::kHeld;
};

}  // namespace flashbuf::sqlite
