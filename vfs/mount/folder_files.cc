// Folder's calls on open files.
#include <fcntl.h>
#include <unistd.h>

#include "vfs/mount/folder.h"
#include "vfs/sqlite/database_header.h"

namespace flashbuf::mount {
namespace {

std::array<std::int64_t, 3> VersionOf(const Status& status) {
  return {status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
}

}  // namespace

Folder::Opened Folder::Open(Node& node, int flags, const Caller& caller) {
  auto handle = std::make_unique<Handle>(Handle{.node = node.shared_from_this(),
                                                .user = caller.user,
                                                .writes = (flags & O_ACCMODE) != O_RDONLY});
  const bool is_first = node.handles++ == 0;
  if (handle->writes) node.writers.insert(caller.user);
  try {
    OpenFile(node, flags & O_ACCMODE);
    const Databases::Member member = databases_.Of(node);
    if (!member) Recognise(node);
    if (member && member.role == Role::kDatabase) member.database->Claim();
    // Nothing changes underneath while it is in RAM or buffered, and nothing may while it is open.
    const bool is_current = !is_first || node.ram || (member && !member.database->is_stock()) ||
                            VersionOf(StatusOf(*node.file)) == node.version_at_close;
    if (!is_current) commons_.expire(node);
    return {std::move(handle), is_current};
  } catch (...) {
    Close(std::move(handle));
    throw;
  }
}

void Folder::Close(std::unique_ptr<Handle> handle) noexcept {
  Node& node = *handle->node;
  --node.handles;
  if (handle->writes) node.writers.erase(node.writers.find(handle->user));
  try {
    const Databases::Member member = databases_.Of(node);
    const bool is_database = member && member.role == Role::kDatabase;
    if (is_database && handle->writes) member.database->NoteClosedWriter();
    if (node.handles > 0 || node.ram || (is_database && !member.database->is_stock())) return;
    if (const SharedFile file = std::move(node.file)) {
      file->Unlock(0, 0);  // A call that has been answered may still hold the descriptor.
      node.version_at_close = VersionOf(StatusOf(*file));
    }
    if (is_database) databases_.ForgetIfSpent(*member.database);
  } catch (const std::exception&) {
    node.version_at_close = {};
  }
}

// A database's calls keep their turn, as a change of its state replaces the file under them.
void Folder::Read(const Handle& handle, std::uint64_t offset, ByteSpan& out, Later& later) {
  const auto [database, role] = databases_.Of(*handle.node);
  if (database != nullptr && role == Role::kDatabase && !database->is_stock()) {
    out = out.first(database->Read(offset, out));
    return;
  }
  const auto read = [&out, offset, file = handle.node->file] {
    out = out.first(file->Read(offset, out));
  };
  if (database != nullptr) return read();
  later.before_reply = read;
}

void Folder::Write(const Handle& handle, std::uint64_t offset, ByteView bytes, const Caller& caller,
                   Later& later) {
  Node& node = *handle.node;
  if (!node.ram) DropPrivileges(*node.file, caller);
  if (offset == 0 && !databases_.Of(node)) databases_.Recognise(node, bytes);
  const auto [database, role] = databases_.Of(node);
  if (database == nullptr) {
    ChargeIfOrphan(node, offset + bytes.size());
    later.before_reply = [=, file = node.file] { file->Write(offset, bytes); };
    return;
  }
  if (!database->Write(role, handle, offset, bytes)) node.file->Write(offset, bytes);
  database->Conclude(later);
}

void Folder::Sync(Handle& handle, bool only_data, Later& later) {
  const auto [database, role] = databases_.Of(*handle.node);
  const bool is_done = database != nullptr && database->Sync(role, handle);
  const SharedFile file = handle.node->file;
  if (database != nullptr) database->Conclude(later);
  // A take-over has synced it all.
  if (is_done || (database != nullptr && database->is_buffering())) return;
  later.before_reply = [file, only_data] {
    Checked(only_data ? ::fdatasync(file->descriptor()) : ::fsync(file->descriptor()), "the file");
  };
}

void Folder::Allocate(const Handle& handle, int mode, std::uint64_t offset, std::uint64_t size,
                      const Caller& caller, Later& later) {
  Node& node = *handle.node;
  DropPrivileges(*node.file, caller);
  if (const auto [database, role] = databases_.Of(node); database != nullptr) {
    if (mode == 0 && database->is_buffering()) {
      const auto now = static_cast<std::uint64_t>(Examine(node).st_size);
      if (offset + size <= now) return;
      if (database->Truncate(role, &handle, offset + size)) return database->Conclude(later);
    }
    database->StepAside(sqlite::StockReason::kChangedAsAFile);
  }
  ChargeIfOrphan(node, offset + size);
  Checked(::fallocate(node.file->descriptor(), mode, static_cast<off_t>(offset),
                      static_cast<off_t>(size)),
          node.name);
}

void Folder::Recognise(Node& node) {
  std::array<std::byte, sqlite::kDatabaseHeaderSize> start{};
  const ssize_t size = ::pread(node.file->descriptor(), start.data(), start.size(), 0);
  if (size > 0) databases_.Recognise(node, ByteView(start).first(size));
}

// Its handles share one descriptor, which can do what any of them may.
void Folder::OpenFile(Node& node, int access) {
  const int present = node.file ? ::fcntl(node.file->descriptor(), F_GETFL) & O_ACCMODE : -1;
  if (present == O_RDWR || present == access) return;
  const SharedFile place = nodes_.Place(node);
  SharedFile file;
  try {
    const int wanted = access == O_RDONLY && !node.file ? O_RDONLY : O_RDWR;
    file = std::make_shared<const HostFile>(PathTo(*place), wanted);
  } catch (const Error&) {
    if (access != O_WRONLY || node.file) throw;
    file = std::make_shared<const HostFile>(PathTo(*place), O_WRONLY);
  }
  if (node.file) node.file->Unlock(0, 0);
  node.file = std::move(file);
}

void Folder::Truncate(Node& node, std::uint64_t size, const Handle* handle, Later& later) {
  const auto [database, role] = databases_.Of(node);
  if (database == nullptr || !database->Truncate(role, handle, size)) {
    const SharedFile place = nodes_.Place(node);
    const auto length = static_cast<off_t>(size);
    Checked(!node.writers.empty() ? ::ftruncate(place->descriptor(), length)
                                  : ::truncate(PathTo(*place).c_str(), length),
            node.name);
  }
  if (database != nullptr) database->Conclude(later);
}

void Folder::ChargeIfOrphan(Node& node, std::uint64_t end) {
  if (!node.ram || end <= node.ram->bytes()) return;
  if (!commons_.budget.Allows(end - node.ram->bytes())) Refuse(ENOSPC, node.name);
  node.ram->Set(end);
}

}  // namespace flashbuf::mount
