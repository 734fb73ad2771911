#include "vfs/mount/operations.h"

#include <fcntl.h>
#include <flashbuf/error.h>

#include <new>

#include "vfs/mount/workers.h"

namespace flashbuf::mount {
namespace {

// How long the kernel trusts a name or a file's attributes. It sees all changes but those that are
// made underneath.
constexpr double kCacheSeconds = 1;
constexpr std::size_t kMostListings = 32;

// One request. Its handler runs with the folder to itself, and returns what sends the answer.
struct Request {
  fuse_req_t request;
  Served& served;
  Folder& folder;
  Later later;

  // NOLINTBEGIN(performance-no-int-to-ptr): the kernel gives back the numbers that it was given.
  [[nodiscard]] Node& node(fuse_ino_t id) const {
    return id == FUSE_ROOT_ID ? folder.root() : *reinterpret_cast<Node*>(id);
  }
  [[nodiscard]] static Handle& handle(const fuse_file_info* file) {
    return *reinterpret_cast<Handle*>(file->fh);
  }
  // NOLINTEND(performance-no-int-to-ptr)
  [[nodiscard]] Caller caller() const {
    const fuse_ctx& context = *fuse_req_ctx(request);
    return {context.uid, context.gid, context.umask};
  }

  [[nodiscard]] auto Done() const {
    return [request = request] { fuse_reply_err(request, 0); };
  }
  [[nodiscard]] auto Answer(const Status& status) const {
    return [request = request, status] { fuse_reply_attr(request, &status, kCacheSeconds); };
  }
  [[nodiscard]] fuse_entry_param Describe(const Entry& entry) const {
    return {.ino = entry.node != nullptr ? IdOf(*entry.node) : 0,
            .attr = entry.status,
            .attr_timeout = kCacheSeconds,
            .entry_timeout = kCacheSeconds};
  }
  [[nodiscard]] auto Answer(const Entry& entry) const {
    return [request = request, told = Describe(entry)] { fuse_reply_entry(request, &told); };
  }
  [[nodiscard]] auto Answer(std::string bytes) const {
    return [request = request, bytes = std::move(bytes)] {
      fuse_reply_buf(request, bytes.data(), bytes.size());
    };
  }

  // These three run under the mutex, which the analysis cannot follow into a handler.
  void Open(Node& opened, fuse_file_info* file) const FLASHBUF_UNCHECKED {
    auto [handle, is_cache_current] = folder.Open(opened, file->flags, caller());
    file->fh = reinterpret_cast<std::uintptr_t>(handle.get());
    file->keep_cache = is_cache_current ? 1 : 0;
    const Handle* const key = handle.get();
    served.handles.emplace(key, std::move(handle));
  }
  void Close(const fuse_file_info* file) const FLASHBUF_UNCHECKED {
    folder.Close(std::move(served.handles.extract(&handle(file)).mapped()));
  }
  [[nodiscard]] auto& listings() const FLASHBUF_UNCHECKED { return served.listings; }
};

int ErrnoOfException() {
  try {
    throw;
  } catch (const Error& error) {
    const int number = TakeLastErrno();
    return number != 0 ? number : error.kind() == ErrorKind::kFull ? ENOSPC : EIO;
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  } catch (...) {
    return EIO;
  }
}

template <typename Handler>
void Serve(fuse_req_t request, Handler handler) noexcept {
  Served& served = *static_cast<Served*>(fuse_req_userdata(request));
  Later later;
  try {
    (void)TakeLastErrno();
    const auto answer = [&] {
      const MutexLock lock(served.mutex);
      Request call{request, served, served.folder};
      auto made = handler(call);
      later = std::move(call.later);
      return made;
    }();
    if (later.before_reply) {
      Workers::GiveUpLead();
      later.before_reply();
    }
    answer();
  } catch (...) {
    fuse_reply_err(request, ErrnoOfException());
  }
  if (later.after_reply) {
    Workers::GiveUpLead();
    later.after_reply();
  }
}

void Begin(void* served, fuse_conn_info* connection) {
  if (static_cast<Served*>(served)->is_write_back) {
    connection->want |= connection->capable & FUSE_CAP_WRITEBACK_CACHE;
  }
  // The kernel then enforces ACLs too, and leaves the umask to us, as a default ACL overrides it.
  connection->want |= connection->capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK);
  // With the first, each read after a write would ask for the file's times.
  connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_SPLICE_READ |
                        FUSE_CAP_HANDLE_KILLPRIV);
}

void ChangeAttributes(fuse_req_t request, fuse_ino_t id, Status* status, int fields,
                      fuse_file_info* file) {
  const auto has = [&](int field) { return (fields & field) != 0; };
  const auto time = [&](int given, int now, const timespec& value) {
    return has(now) ? timespec{0, UTIME_NOW} : has(given) ? value : timespec{0, UTIME_OMIT};
  };
  NewAttributes wanted;
  if (has(FUSE_SET_ATTR_MODE)) wanted.mode = status->st_mode;
  if (has(FUSE_SET_ATTR_UID)) wanted.user = status->st_uid;
  if (has(FUSE_SET_ATTR_GID)) wanted.group = status->st_gid;
  if (has(FUSE_SET_ATTR_SIZE)) wanted.size = status->st_size;
  if (has(FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME)) {
    wanted.times = {time(FUSE_SET_ATTR_ATIME, FUSE_SET_ATTR_ATIME_NOW, status->st_atim),
                    time(FUSE_SET_ATTR_MTIME, FUSE_SET_ATTR_MTIME_NOW, status->st_mtim)};
  }
  Serve(request, [&](Request& call) {
    const Handle* const handle = file != nullptr && wanted.size ? &Request::handle(file) : nullptr;
    call.folder.Change(call.node(id), wanted, handle, call.caller(), call.later);
    return call.Answer(call.folder.Examine(call.node(id)));
  });
}

void MakeNode(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode, dev_t device,
              const char* target) {
  Serve(request, [&](Request& call) {
    return call.Answer(
        call.folder.Make(call.node(parent), name, mode, device, target, call.caller()));
  });
}

void RemoveName(fuse_req_t request, fuse_ino_t parent, const char* name, int flags) {
  Serve(request, [&](Request& call) {
    call.folder.Remove(call.node(parent), name, flags, call.later);
    return call.Done();
  });
}

void CreateFile(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
                fuse_file_info* file) {
  Serve(request, [&](Request& call) {
    const Entry entry = call.folder.Create(call.node(parent), name, mode, call.caller());
    try {
      call.Open(*entry.node, file);
    } catch (...) {
      Nodes::Forget(*entry.node, 1);
      throw;
    }
    return [=, told = call.Describe(entry)] { fuse_reply_create(request, &told, file); };
  });
}

void ReadFile(fuse_req_t request, fuse_ino_t /*id*/, std::size_t size, off_t offset,
              fuse_file_info* file) {
  thread_local Bytes buffer;
  ByteSpan bytes;
  Serve(request, [&](Request& call) {
    buffer.resize(std::max(buffer.size(), size));
    bytes = ByteSpan(buffer).first(size);
    call.folder.Read(Request::handle(file), offset, bytes, call.later);
    return [&] { fuse_reply_buf(request, reinterpret_cast<char*>(bytes.data()), bytes.size()); };
  });
}

// A listing is taken whole at its start, so that it neither repeats nor skips a file that stays.
void ListFolder(fuse_req_t request, fuse_ino_t id, std::size_t size, off_t offset,
                fuse_file_info* file) {
  Serve(request, [&](Request& call) {
    // One that is dropped is taken again, should its reader go on.
    if (call.listings().size() > kMostListings) call.listings().erase(call.listings().begin());
    std::vector<Listed>& entries = call.listings()[file->fh];
    if (offset == 0 || entries.empty()) entries = call.folder.List(call.node(id));
    std::string bytes(size, '\0');
    std::size_t used = 0;
    for (auto next = static_cast<std::uint64_t>(offset); next < entries.size(); ++next) {
      const Listed& entry = entries[static_cast<std::size_t>(next)];
      Status status{};
      status.st_ino = entry.inode;
      status.st_mode = entry.type;
      const std::size_t needed =
          fuse_add_direntry(request, bytes.data() + used, size - used, entry.name.c_str(), &status,
                            static_cast<off_t>(next + 1));
      if (needed > size - used) break;
      used += needed;
    }
    bytes.resize(used);
    return call.Answer(std::move(bytes));
  });
}

void ReadExtended(fuse_req_t request, fuse_ino_t id, const char* name, std::size_t size) {
  Serve(request, [&](Request& call) {
    std::string value(size, '\0');
    const ssize_t length = call.folder.ReadExtended(call.node(id), name, value);
    return [=, value = std::move(value)] {
      if (length < 0) return fuse_reply_err(request, static_cast<int>(-length));
      return size == 0 ? fuse_reply_xattr(request, length)
                       : fuse_reply_buf(request, value.data(), length);
    };
  });
}

void WriteExtended(fuse_req_t request, fuse_ino_t id, const char* name,
                   std::optional<std::string_view> value, int flags) {
  Serve(request, [&](Request& call) {
    call.folder.WriteExtended(call.node(id), name, value, flags, call.caller());
    return call.Done();
  });
}

void AddNameOperations(fuse_lowlevel_ops& table) {
  table.lookup = [](fuse_req_t request, fuse_ino_t parent, const char* name) {
    Serve(request,
          [&](Request& call) { return call.Answer(call.folder.LookUp(call.node(parent), name)); });
  };
  table.forget = [](fuse_req_t request, fuse_ino_t id, std::uint64_t lookups) {
    Serve(request, [&](Request& call) {
      Nodes::Forget(call.node(id), lookups);
      return [&] { fuse_reply_none(request); };
    });
  };
  table.mknod = [](fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
                   dev_t device) { MakeNode(request, parent, name, mode, device, nullptr); };
  table.mkdir = [](fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode) {
    MakeNode(request, parent, name, mode | S_IFDIR, 0, nullptr);
  };
  table.symlink = [](fuse_req_t request, const char* target, fuse_ino_t parent, const char* name) {
    MakeNode(request, parent, name, S_IFLNK, 0, target);
  };
  table.create = CreateFile;
  table.link = [](fuse_req_t request, fuse_ino_t id, fuse_ino_t parent, const char* name) {
    Serve(request, [&](Request& call) {
      return call.Answer(call.folder.Link(call.node(id), call.node(parent), name));
    });
  };
  table.unlink = [](fuse_req_t request, fuse_ino_t parent, const char* name) {
    RemoveName(request, parent, name, 0);
  };
  table.rmdir = [](fuse_req_t request, fuse_ino_t parent, const char* name) {
    RemoveName(request, parent, name, AT_REMOVEDIR);
  };
  table.rename = [](fuse_req_t request, fuse_ino_t parent, const char* name, fuse_ino_t new_parent,
                    const char* new_name, unsigned flags) {
    Serve(request, [&](Request& call) {
      call.folder.Rename(call.node(parent), name, call.node(new_parent), new_name, flags);
      return call.Done();
    });
  };
  table.opendir = [](fuse_req_t request, fuse_ino_t /*id*/, fuse_file_info* file) {
    file->fh = ++static_cast<Served*>(fuse_req_userdata(request))->listings_opened;
    fuse_reply_open(request, file);
  };
  table.readdir = ListFolder;
  table.releasedir = [](fuse_req_t request, fuse_ino_t /*id*/, fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.listings().erase(file->fh);
      return call.Done();
    });
  };
  table.fsyncdir = [](fuse_req_t request, fuse_ino_t id, int /*only_data*/, fuse_file_info*) {
    Serve(request, [&](Request& call) {
      call.folder.SyncNames(call.node(id), call.later);
      return call.Done();
    });
  };
}

void AddAttributeOperations(fuse_lowlevel_ops& table) {
  table.getattr = [](fuse_req_t request, fuse_ino_t id, fuse_file_info* /*file*/) {
    Serve(request, [&](Request& call) { return call.Answer(call.folder.Examine(call.node(id))); });
  };
  table.setattr = ChangeAttributes;
  table.readlink = [](fuse_req_t request, fuse_ino_t id) {
    Serve(request, [&](Request& call) {
      return [=, target = call.folder.ReadLink(call.node(id))] {
        fuse_reply_readlink(request, target.c_str());
      };
    });
  };
  table.statfs = [](fuse_req_t request, fuse_ino_t id) {
    Serve(request, [&](Request& call) {
      return [=, status = call.folder.FileSystemOf(call.node(id))] {
        fuse_reply_statfs(request, &status);
      };
    });
  };
  table.getxattr = ReadExtended;
  table.listxattr = [](fuse_req_t request, fuse_ino_t id, std::size_t size) {
    ReadExtended(request, id, nullptr, size);
  };
  table.setxattr = [](fuse_req_t request, fuse_ino_t id, const char* name, const char* value,
                      std::size_t size, int flags) {
    WriteExtended(request, id, name, std::string_view(value, size), flags);
  };
  table.removexattr = [](fuse_req_t request, fuse_ino_t id, const char* name) {
    WriteExtended(request, id, name, std::nullopt, 0);
  };
}

// There are none for locks, so the kernel keeps those itself, at no cost.
void AddFileOperations(fuse_lowlevel_ops& table) {
  table.open = [](fuse_req_t request, fuse_ino_t id, fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.Open(call.node(id), file);
      return [&] { fuse_reply_open(request, file); };
    });
  };
  table.release = [](fuse_req_t request, fuse_ino_t /*id*/, fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.Close(file);
      return call.Done();
    });
  };
  table.read = ReadFile;
  table.write = [](fuse_req_t request, fuse_ino_t /*id*/, const char* bytes, std::size_t size,
                   off_t offset, fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.folder.Write(Request::handle(file), offset, std::as_bytes(std::span(bytes, size)),
                        call.caller(), call.later);
      return [&] { fuse_reply_write(request, size); };
    });
  };
  table.fsync = [](fuse_req_t request, fuse_ino_t /*id*/, int only_data, fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.folder.Sync(Request::handle(file), only_data != 0, call.later);
      return call.Done();
    });
  };
  table.fallocate = [](fuse_req_t request, fuse_ino_t /*id*/, int mode, off_t offset, off_t size,
                       fuse_file_info* file) {
    Serve(request, [&](Request& call) {
      call.folder.Allocate(Request::handle(file), mode, offset, size, call.caller(), call.later);
      return call.Done();
    });
  };
}

}  // namespace

const fuse_lowlevel_ops& Operations() {
  static const fuse_lowlevel_ops operations = [] {
    fuse_lowlevel_ops table{.init = Begin};
    AddNameOperations(table);
    AddAttributeOperations(table);
    AddFileOperations(table);
    return table;
  }();
  return operations;
}

fuse_ino_t IdOf(const Node& node) {
  return node.is_root ? FUSE_ROOT_ID : reinterpret_cast<std::uintptr_t>(&node);
}

}  // namespace flashbuf::mount
