// Who owns a new file, and who may use it. The kernel checks every call against what these set.
#pragma once

#include "vfs/mount/system_calls.h"

namespace flashbuf::mount {

// The client behind a call.
struct Caller {
  uid_t user = 0;
  gid_t group = 0;
  mode_t umask = 0;
};

// Has root keep its powers under ActingFor. The kernel has already allowed the call, and may have
// done so for a supplementary group of which we are not told. Threads inherit it.
void KeepPowersWhenActing();

// While it lives, the files that this thread makes are the caller's.
class ActingFor {
 public:
  explicit ActingFor(const Caller& caller);
  ActingFor(const ActingFor&) = delete;
  ActingFor& operator=(const ActingFor&) = delete;
  ~ActingFor();

 private:
  bool has_changed_;
};

// `mode` less the caller's umask, unless the folder has a default ACL, which replaces that.
[[nodiscard]] mode_t CreationMode(const HostFile& folder, mode_t mode, const Caller& caller);

// Gives `file` the owner, mode and ACL that it would have had if it had been made in `folder`.
void OwnAsIfMadeIn(const HostFile& folder, const HostFile& file, mode_t mode, const Caller& caller);
// Gives `file` the owner, mode, ACL and times of `model`.
void CopyOwnership(const HostFile& model, const HostFile& file);

// A change by anyone but root clears set-user-ID and set-group-ID, which root's own would not.
void DropPrivileges(const HostFile& file, const Caller& writer);

}  // namespace flashbuf::mount
