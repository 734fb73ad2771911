// Folder's calls on what is known of a file.
#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <climits>

#include "vfs/mount/folder.h"

namespace flashbuf::mount {
namespace {

// Keeps the numbers of files in RAM apart from those on the disk.
constexpr std::uint64_t kRamInodeMark = std::uint64_t{1} << 62;

bool IsAcl(std::string_view name) { return name.starts_with("system.posix_acl_"); }

}  // namespace

Status Folder::Examine(Node& node) {
  Status status = StatusOf(*nodes_.Place(node));
  if (node.ram) {
    status.st_ino |= kRamInodeMark;
    status.st_nlink = node.parent ? 1 : 0;
  } else if (const Databases::Member member = databases_.Of(node);
             member && member.role == Role::kDatabase && !member.database->is_stock()) {
    member.database->Amend(status);
  }
  return status;
}

void Folder::Change(Node& node, const NewAttributes& wanted, const Handle* handle,
                    const Caller& caller, Later& later) {
  const Status before = Examine(node);
  const uid_t user = wanted.user.value_or(before.st_uid);
  const gid_t group = wanted.group.value_or(before.st_gid);
  const mode_t mode = wanted.mode.value_or(before.st_mode) & ALLPERMS;
  if (user != before.st_uid || group != before.st_gid || mode != (before.st_mode & ALLPERMS)) {
    BeforeAccessChanges(node);
  }
  if (wanted.size) {
    DropPrivileges(*nodes_.Place(node), caller);
    Truncate(node, *wanted.size, handle, later);
  }
  const SharedFile place = nodes_.Place(node);
  if (wanted.user || wanted.group) {
    Checked(::fchownat(place->descriptor(), "", user, group, AT_EMPTY_PATH), node.name);
  }
  if (wanted.mode) Checked(::chmod(PathTo(*place).c_str(), mode), node.name);
  if (wanted.times) {
    // That path ends at a symbolic link itself, not at its target.
    Checked(::utimensat(AT_FDCWD, PathTo(*place).c_str(), wanted.times->data(), 0), node.name);
    const Databases::Member member = databases_.Of(node);
    if (member && member.role == Role::kDatabase && (*wanted.times)[1].tv_nsec != UTIME_OMIT) {
      member.database->SetModified(StatusOf(*place).st_mtim);
    }
  }
  ++node.changes;
}

std::string Folder::ReadLink(Node& node) {
  std::string target(PATH_MAX, '\0');
  target.resize(Checked(
      ::readlinkat(nodes_.Place(node)->descriptor(), "", target.data(), target.size()), node.name));
  return target;
}

struct statvfs Folder::FileSystemOf(Node& node) {
  struct statvfs status {};
  Checked(::fstatvfs(nodes_.Place(node.ram ? root() : node)->descriptor(), &status), node.name);
  return status;
}

// Most files have none, which is too common to throw for.
ssize_t Folder::ReadExtended(Node& node, const char* name, std::span<char> out) {
  const SharedFile place = nodes_.Place(node);
  const std::filesystem::path path = PathTo(*place);
  const ssize_t size = name != nullptr ? ::getxattr(path.c_str(), name, out.data(), out.size())
                                       : ::listxattr(path.c_str(), out.data(), out.size());
  if (size >= 0) return size;
  // On a file system without ACLs, any other answer would fail the kernel's permission check.
  return errno == ENOTSUP && name != nullptr && IsAcl(name) ? -ENODATA : -errno;
}

void Folder::WriteExtended(Node& node, const char* name, std::optional<std::string_view> value,
                           int flags, const Caller& caller) {
  if (const Databases::Member member = databases_.Of(node); member && node.ram) {
    member.database->StepAside(sqlite::StockReason::kChangedAsAFile);
  }
  if (node.ram) Refuse(ENOTSUP, name);  // It would take memory that nobody is charged for.
  const bool changes_access = IsAcl(name);
  if (changes_access) BeforeAccessChanges(node);
  const SharedFile place = nodes_.Place(node);
  const std::filesystem::path path = PathTo(*place);
  Checked(value ? ::setxattr(path.c_str(), name, value->data(), value->size(), flags)
                : ::removexattr(path.c_str(), name),
          name);
  if (changes_access) DropPrivileges(*place, caller);
  ++node.changes;
}

void Folder::BeforeAccessChanges(Node& node) {
  if (const Databases::Member member = databases_.Of(node); member && !node.ram) {
    member.database->StepAside(sqlite::StockReason::kChangedAsAFile);
  }
}

}  // namespace flashbuf::mount
