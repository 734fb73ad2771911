// Descriptors of files that SQLite locks, which need care at both ends of their lives.
//
// Closing any descriptor of a file drops every POSIX lock that the process has on it, those of a
// stock connection too. So one is closed only while the process has no other of that file, and is
// kept until then. And a child of fork() shares each open file, through a mapping too, and with it
// our locks and leases, which would then outlive us. So a child lets go of them at once.
#pragma once

#include <memory>

#include "base/host_file.h"

namespace flashbuf::sqlite {

// `flags` are those of open(2). Its locks go with the last reference.
[[nodiscard]] std::shared_ptr<const HostFile> OpenLockable(const std::filesystem::path& path,
                                                           int flags, unsigned permissions = 0644);

// While one of these lives, a child of fork() gets something harmless in place of what it names.
class KeptFromChildren {
 public:
  explicit KeptFromChildren(int descriptor);
  KeptFromChildren(void* mapping, std::size_t size);
  KeptFromChildren(const KeptFromChildren&) = delete;
  KeptFromChildren& operator=(const KeptFromChildren&) = delete;
  ~KeptFromChildren();

  // For the child's handler.
  void Replace() const noexcept;

 private:
  int descriptor_ = -1;
  void* mapping_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace flashbuf::sqlite
