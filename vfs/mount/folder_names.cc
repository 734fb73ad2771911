// Folder's calls on names.
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "vfs/mount/folder.h"

namespace flashbuf::mount {

Folder::Folder(SharedFile root, Commons& commons) : commons_(commons), nodes_(std::move(root)) {}

Entry Folder::LookUp(Node& parent, const std::string& name) {
  if (const auto [database, role] = databases_.Named(parent, name); database != nullptr) {
    if (Node* const in_ram = database->companions().node(role)) {
      return Tell(in_ram->shared_from_this());
    }
    if (database->Hides(role)) return {};
  }
  const std::shared_ptr<Node> node = nodes_.Find(parent, name);
  // A database that was renamed underneath could no longer be opened by the name that it keeps.
  if (node && node->keeps_name && !node->file && nodes_.Find(*node->parent, node->name) != node) {
    databases_.Detach(*node->parent, node->name);
    nodes_.Name(*node, parent, name);
  }
  return Tell(node);
}

Entry Folder::Make(Node& parent, const std::string& name, mode_t mode, dev_t device,
                   const char* target, const Caller& caller) {
  databases_.Detach(parent, name);
  const SharedFile folder = nodes_.Place(parent);
  mode = CreationMode(*folder, mode, caller);
  {
    const ActingFor acting(caller);
    const int at = folder->descriptor();
    Checked(target != nullptr ? ::symlinkat(target, at, name.c_str())
            : S_ISDIR(mode)   ? ::mkdirat(at, name.c_str(), mode & ALLPERMS)
                              : ::mknodat(at, name.c_str(), mode, device),
            name);
  }
  ++parent.changes;
  return Tell(nodes_.Find(parent, name));
}

Entry Folder::Create(Node& parent, const std::string& name, mode_t mode, const Caller& caller) {
  if (const auto [database, role] = databases_.Named(parent, name); database != nullptr) {
    if (Node* const made = database->Create(role, mode, caller)) {
      return Tell(made->shared_from_this());
    }
  }
  const SharedFile folder = nodes_.Place(parent);
  mode = CreationMode(*folder, mode & ALLPERMS, caller);
  SharedFile file;
  try {
    const ActingFor acting(caller);
    file =
        std::make_shared<const HostFile>(PathTo(*folder) / name, O_RDWR | O_CREAT | O_EXCL, mode);
  } catch (const Error&) {
    // It was made underneath, and the caller's right to it has not been checked. This makes the
    // kernel look it up again.
    const int number = TakeLastErrno();
    Refuse(number == EEXIST ? ESTALE : number, name);
  }
  ++parent.changes;
  return Tell(nodes_.Add(parent, name, std::move(file)));
}

Entry Folder::Link(Node& node, Node& parent, const std::string& name) {
  if (const Databases::Member member = databases_.Of(node)) {
    member.database->StepAside(sqlite::StockReason::kHardLinks);
  }
  databases_.Detach(parent, name);
  const SharedFile place = nodes_.Place(node);
  Checked(::linkat(AT_FDCWD, PathTo(*place).c_str(), nodes_.Place(parent)->descriptor(),
                   name.c_str(), AT_SYMLINK_FOLLOW),
          name);
  ++parent.changes;
  return Tell(node.shared_from_this());
}

void Folder::Remove(Node& parent, const std::string& name, int flags, Later& later) {
  const auto [database, role] = databases_.Named(parent, name);
  const bool is_companion = database != nullptr && role <= Role::kIndex;
  if (is_companion && database->Remove(role)) return database->Conclude(later);
  if (!is_companion) databases_.DetachToDelete(parent, name);
  const std::shared_ptr<Node> node = nodes_.Find(parent, name);
  if (!node) Refuse(ENOENT, name);
  const SharedFile place = nodes_.Place(*node);
  Checked(::unlinkat(nodes_.Place(parent)->descriptor(), name.c_str(), flags), name);
  ++parent.changes;
  if (!node->keeps_name) nodes_.Unname(*node);
  if (is_companion) database->Conclude(later);
}

void Folder::Rename(Node& parent, const std::string& name, Node& new_parent,
                    const std::string& new_name, unsigned flags) {
  databases_.Detach(parent, name);
  databases_.Detach(new_parent, new_name);
  const std::shared_ptr<Node> replaced = nodes_.Find(new_parent, new_name);
  const SharedFile replaced_place = replaced ? nodes_.Place(*replaced) : nullptr;
  const SharedFile from = nodes_.Place(parent);
  const SharedFile to = nodes_.Place(new_parent);
  Checked(::renameat2(from->descriptor(), name.c_str(), to->descriptor(), new_name.c_str(), flags),
          name);
  ++parent.changes;
  ++new_parent.changes;
  if (replaced && !replaced->keeps_name) nodes_.Unname(*replaced);
  // Finding a node gives it its new name. With RENAME_EXCHANGE there are two.
  for (const auto& moved : {nodes_.Find(parent, name), nodes_.Find(new_parent, new_name)}) {
    if (moved && moved->handles > 0) Recognise(*moved);
  }
}

std::vector<Listed> Folder::List(Node& folder) {
  const SharedFile place = nodes_.Place(folder);
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(::opendir(PathTo(*place).c_str()), ::closedir);
  if (!stream) FailWithErrno("list", folder.name);
  std::vector<Listed> entries;
  while (true) {
    errno = 0;
    const dirent* const entry = ::readdir(stream.get());
    if (entry == nullptr && errno != 0) FailWithErrno("list", folder.name);
    if (entry == nullptr) break;
    const auto [database, role] = databases_.Named(folder, entry->d_name);
    if (database != nullptr &&
        (database->Hides(role) || database->companions().node(role) != nullptr)) {
      continue;
    }
    entries.push_back({entry->d_name, entry->d_ino, static_cast<mode_t>(DTTOIF(entry->d_type))});
  }
  for (const Database* database : databases_.In(folder)) {
    for (const Role role : Companions::kRoles) {
      if (Node* const node = database->companions().node(role)) {
        entries.push_back({node->name, Examine(*node).st_ino, S_IFREG});
      }
    }
  }
  return entries;
}

// SQLite syncs the folder for each new journal, which in RAM changes nothing there.
void Folder::SyncNames(Node& folder, Later& later) {
  if (folder.synced_changes == folder.changes &&
      std::ranges::any_of(databases_.In(folder), &Database::is_buffering)) {
    return;
  }
  // The kernel keeps the node until it has its answer.
  later.before_reply = [&folder, place = nodes_.Place(folder), changes = folder.changes] {
    Checked(::fsync(HostFile(PathTo(*place), O_RDONLY | O_DIRECTORY).descriptor()), "the folder");
    folder.synced_changes = changes;
  };
}

Entry Folder::Tell(const std::shared_ptr<Node>& node) {
  if (!node) return {};
  const Entry entry{node.get(), Examine(*node)};
  Nodes::Hold(*node);
  return entry;
}

}  // namespace flashbuf::mount
