#include "vfs/mount/ownership.h"

#include <linux/securebits.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>

namespace flashbuf::mount {
namespace {

constexpr const char* kAccessAcl = "system.posix_acl_access";
constexpr const char* kDefaultAcl = "system.posix_acl_default";

// Empty if there is none.
std::string AclOf(const HostFile& file, const char* kind) {
  const std::filesystem::path path = PathTo(file);
  const ssize_t size = ::getxattr(path.c_str(), kind, nullptr, 0);
  if (size < 0 && (errno == ENODATA || errno == ENOTSUP)) return {};
  std::string acl(Checked(size, kind), '\0');
  acl.resize(Checked(::getxattr(path.c_str(), kind, acl.data(), acl.size()), kind));
  return acl;
}

void SetAcl(const HostFile& file, const std::string& acl) {
  if (acl.empty()) {
    ::fremovexattr(file.descriptor(), kAccessAcl);  // It may have inherited one.
  } else {
    Checked(::fsetxattr(file.descriptor(), kAccessAcl, acl.data(), acl.size(), 0), kAccessAcl);
  }
}

// File systems without owners, such as FAT, refuse any change, and need none.
void SetOwnerAndMode(const HostFile& file, uid_t user, gid_t group, mode_t mode) {
  const Status now = StatusOf(file);
  if (now.st_uid != user || now.st_gid != group) {
    Checked(::fchown(file.descriptor(), user, group), "the owner");
  }
  if ((now.st_mode & ALLPERMS) != mode) Checked(::fchmod(file.descriptor(), mode), "the mode");
}

}  // namespace

// If this is refused, only such calls fail.
void KeepPowersWhenActing() {
  if (::geteuid() == 0)
    ::prctl(PR_SET_SECUREBITS, ::prctl(PR_GET_SECUREBITS) | SECBIT_NO_SETUID_FIXUP);
}

ActingFor::ActingFor(const Caller& caller)
    : has_changed_(caller.user != ::geteuid() || caller.group != ::getegid()) {
  if (!has_changed_) return;
  ::setfsgid(caller.group);
  ::setfsuid(caller.user);
}

ActingFor::~ActingFor() {
  if (!has_changed_) return;
  ::setfsuid(::geteuid());
  ::setfsgid(::getegid());
}

mode_t CreationMode(const HostFile& folder, mode_t mode, const Caller& caller) {
  return AclOf(folder, kDefaultAcl).empty() ? mode & ~caller.umask : mode;
}

void OwnAsIfMadeIn(const HostFile& folder, const HostFile& file, mode_t mode,
                   const Caller& caller) {
  const std::string acl = AclOf(folder, kDefaultAcl);
  if (!acl.empty()) SetAcl(file, acl);
  const mode_t allowed = acl.empty() ? ~caller.umask : StatusOf(file).st_mode;
  const Status above = StatusOf(folder);
  SetOwnerAndMode(file, caller.user, (above.st_mode & S_ISGID) != 0 ? above.st_gid : caller.group,
                  mode & allowed & ACCESSPERMS);
}

void CopyOwnership(const HostFile& model, const HostFile& file) {
  const Status status = StatusOf(model);
  SetAcl(file, AclOf(model, kAccessAcl));
  SetOwnerAndMode(file, status.st_uid, status.st_gid, status.st_mode & ACCESSPERMS);
  ::futimens(file.descriptor(), std::array{status.st_atim, status.st_mtim}.data());
}

void DropPrivileges(const HostFile& file, const Caller& writer) {
  if (writer.user == 0 || ::geteuid() != 0) return;
  const mode_t type_and_mode = StatusOf(file).st_mode;
  if (!S_ISREG(type_and_mode)) return;
  const mode_t mode = type_and_mode & ALLPERMS;
  const mode_t privileges = mode & (S_ISUID | ((mode & S_IXGRP) != 0 ? S_ISGID : 0));
  if (privileges != 0) Checked(::chmod(PathTo(file).c_str(), mode & ~privileges), "the mode");
}

}  // namespace flashbuf::mount
