#pragma once

#include <flashbuf/error.h>
#include <sys/statvfs.h>

#include "vfs/mount/databases.h"

namespace flashbuf::mount {

// A node that the kernel is about to be told of, and so must forget one day. Null if there is none.
struct Entry {
  Node* node = nullptr;
  Status status{};
};

struct Listed {
  std::string name;
  std::uint64_t inode = 0;
  mode_t type = 0;
};

struct NewAttributes {
  std::optional<mode_t> mode;
  std::optional<uid_t> user;
  std::optional<gid_t> group;
  std::optional<std::uint64_t> size;
  std::optional<std::array<timespec, 2>> times;  // As utimensat(2) takes them.
};

// A folder of the host as a mount shows it: each call goes to the file underneath, unless a
// Database takes it. The kernel has checked the caller's permissions.
//
// Not thread-safe, and so leaves what may take long to `later`. Failures throw Error, and leave
// their errno for TakeLastErrno.
class Folder {
 public:
  Folder(SharedFile root, Commons& commons);

  [[nodiscard]] Node& root() const { return nodes_.root(); }
  [[nodiscard]] Databases& databases() { return databases_; }

  // folder_names.cc
  [[nodiscard]] Entry LookUp(Node& parent, const std::string& name);
  // A folder, a symbolic link to `target`, or any other type.
  [[nodiscard]] Entry Make(Node& parent, const std::string& name, mode_t mode, dev_t device,
                           const char* target, const Caller& caller);
  // Makes an ordinary file, for Open to follow.
  [[nodiscard]] Entry Create(Node& parent, const std::string& name, mode_t mode,
                             const Caller& caller);
  [[nodiscard]] Entry Link(Node& node, Node& parent, const std::string& name);
  // `flags` are those of unlinkat(2), and of renameat2(2).
  void Remove(Node& parent, const std::string& name, int flags, Later& later);
  void Rename(Node& parent, const std::string& name, Node& new_parent, const std::string& new_name,
              unsigned flags);
  [[nodiscard]] std::vector<Listed> List(Node& folder);
  void SyncNames(Node& folder, Later& later);

  // folder_attributes.cc
  [[nodiscard]] Status Examine(Node& node);
  void Change(Node& node, const NewAttributes& wanted, const Handle* handle, const Caller& caller,
              Later& later);
  [[nodiscard]] std::string ReadLink(Node& node);
  [[nodiscard]] struct statvfs FileSystemOf(Node& node);
  // Those of getxattr(2), or of listxattr(2) if `name` is null. Negative for an errno.
  [[nodiscard]] ssize_t ReadExtended(Node& node, const char* name, std::span<char> out);
  // No `value` removes it.
  void WriteExtended(Node& node, const char* name, std::optional<std::string_view> value, int flags,
                     const Caller& caller);

  // folder_files.cc
  struct Opened {
    std::unique_ptr<Handle> handle;
    bool is_cache_current = false;
  };
  [[nodiscard]] Opened Open(Node& node, int flags, const Caller& caller);
  void Close(std::unique_ptr<Handle> handle) noexcept;
  // `out` is cut to what was read, once `later` is done.
  void Read(const Handle& handle, std::uint64_t offset, ByteSpan& out, Later& later);
  void Write(const Handle& handle, std::uint64_t offset, ByteView bytes, const Caller& caller,
             Later& later);
  void Sync(Handle& handle, bool only_data, Later& later);
  // As fallocate(2).
  void Allocate(const Handle& handle, int mode, std::uint64_t offset, std::uint64_t size,
                const Caller& caller, Later& later);

 private:
  [[nodiscard]] Entry Tell(const std::shared_ptr<Node>& node);
  void Recognise(Node& node);
  void OpenFile(Node& node, int access);
  void Truncate(Node& node, std::uint64_t size, const Handle* handle, Later& later);
  // The log would not follow a change of who may read the database.
  void BeforeAccessChanges(Node& node);
  // A file that was deleted in RAM and is still open belongs to no database.
  void ChargeIfOrphan(Node& node, std::uint64_t end);

  Commons& commons_;
  Nodes nodes_;
  Databases databases_{commons_, nodes_};
};

}  // namespace flashbuf::mount
