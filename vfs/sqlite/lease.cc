#include "vfs/sqlite/lease.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

namespace flashbuf::sqlite {

// The kernel forgets the listener and the signal with each lease, and its default would end the
// program.
Lease::Lease(const HostFile& file, pid_t listener) : descriptor_(file.descriptor()) {
  const f_owner_ex owner{F_OWNER_TID, listener};
  if (::fcntl(descriptor_, F_SETSIG, kLeaseSignal) == 0 &&
      ::fcntl(descriptor_, F_SETOWN_EX, &owner) == 0 &&
      ::fcntl(descriptor_, F_SETLEASE, F_WRLCK) == 0) {
    return;
  }
  outcome_ = errno == EAGAIN   ? Outcome::kOpenElsewhere
             : errno == EACCES ? Outcome::kNotOwner
                               : Outcome::kUnsupported;
}

Lease::~Lease() {
  if (outcome_ == Outcome::kHeld) ::fcntl(descriptor_, F_SETLEASE, F_UNLCK);
}

bool Lease::CouldBeHad(const HostFile& file) {
  return Lease(file, ::gettid()).outcome() == Outcome::kHeld;
}

// During a break the kernel answers with the lease that the opener could live with.
bool Lease::IsBroken() const { return ::fcntl(descriptor_, F_GETLEASE) != F_WRLCK; }

}  // namespace flashbuf::sqlite
