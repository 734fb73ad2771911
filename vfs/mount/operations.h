// The kernel's requests, as libfuse's low-level interface gives them, turned into calls on a
// Folder.
#pragma once

#include <fuse_lowlevel.h>

#include "base/mutex.h"
#include "vfs/mount/folder.h"

namespace flashbuf::mount {

// The session's user data.
struct Served {
  Served(SharedFile root, Commons& commons)
      : is_write_back(commons.is_write_back), folder(std::move(root), commons) {}

  const bool is_write_back;
  Mutex mutex;
  Folder folder FLASHBUF_GUARDED_BY(mutex);
  // Those of clients that are still there at the end are never released.
  std::map<const Handle*, std::unique_ptr<Handle>> handles FLASHBUF_GUARDED_BY(mutex);
  std::map<std::uint64_t, std::vector<Listed>> listings FLASHBUF_GUARDED_BY(mutex);
  std::atomic<std::uint64_t> listings_opened = 0;
};

[[nodiscard]] const fuse_lowlevel_ops& Operations();
[[nodiscard]] fuse_ino_t IdOf(const Node& node);

}  // namespace flashbuf::mount
