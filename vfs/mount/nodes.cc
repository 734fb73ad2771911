#include "vfs/mount/nodes.h"

#include <fcntl.h>

#include <algorithm>
#include <vector>

namespace flashbuf::mount {
namespace {

SharedFile OpenPlaceOf(const Node& node) {
  return node.file ? node.file : node.nameless_place ? node.nameless_place : node.place.lock();
}

}  // namespace

Nodes::Nodes(SharedFile root) : root_(NodeFor(root->Identity())) {
  root_->is_root = true;
  root_->nameless_place = std::move(root);
}

Nodes::~Nodes() {
  std::vector<std::shared_ptr<Node>> held;
  held.reserve(by_identity_.size());
  for (const auto& [identity, node] : by_identity_) held.push_back(std::move(node->kernel_hold));
}

std::shared_ptr<Node> Nodes::Find(Node& parent, const std::string& name) {
  Status status{};
  if (::fstatat(Place(parent)->descriptor(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) {
    if (errno == ENOENT) return nullptr;
    FailWithErrno("examine", name);
  }
  std::shared_ptr<Node> node = NodeFor({status.st_dev, status.st_ino});
  if (!node->keeps_name) Name(*node, parent, name);
  return node;
}

std::shared_ptr<Node> Nodes::Add(Node& parent, const std::string& name, SharedFile file) {
  std::shared_ptr<Node> node = NodeFor(file->Identity());
  Name(*node, parent, name);
  node->file = std::move(file);
  return node;
}

void Nodes::Replace(Node& node, SharedFile file) {
  const FileIdentity identity = file->Identity();
  // A file that was deleted underneath may have left its number to this one.
  if (const auto old = by_identity_.find(identity); old != by_identity_.end()) {
    Node& stale = *old->second;
    stale.identity = {.device = UINT64_MAX, .inode = reinterpret_cast<std::uintptr_t>(&stale)};
    by_identity_[stale.identity] = &stale;
  }
  by_identity_.erase(node.identity);
  by_identity_[node.identity = identity] = &node;
  node.place.reset();
  node.file = std::move(file);
}

void Nodes::Name(Node& node, Node& parent, const std::string& name) {
  if (node.parent.get() == &parent && node.name == name) return;
  // Bind mounts, and renames underneath, can make a folder seem to lie within itself.
  for (const Node* above = &parent; above != nullptr; above = above->parent.get()) {
    if (above == &node) return;
  }
  node.parent = parent.shared_from_this();
  node.name = name;
  node.nameless_place.reset();
}

// A file with another link is left for the kernel to look up by that. One with none is kept open,
// so that no other gets its number; and not by `file`, which goes with its last handle.
void Nodes::Unname(Node& node) {
  if (const SharedFile place = Place(node); !node.ram && StatusOf(*place).st_nlink == 0) {
    node.nameless_place = std::make_shared<const HostFile>(PathTo(*place), O_PATH);
  }
  node.parent.reset();
}

void Nodes::Hold(Node& node) {
  if (node.lookups++ == 0) node.kernel_hold = node.shared_from_this();
}

void Nodes::Forget(Node& node, std::uint64_t lookups) {
  node.lookups -= std::min(lookups, node.lookups);
  if (node.lookups == 0) node.kernel_hold.reset();
}

// Neither this nor a node's deletion recurses, as folders may be of any depth.
SharedFile Nodes::Place(Node& node) {
  std::vector<Node*> closed;
  SharedFile place;
  for (Node* next = &node; !(place = OpenPlaceOf(*next)); next = next->parent.get()) {
    if (!next->parent) Refuse(ESTALE, next->name);
    closed.push_back(next);
  }
  for (; !closed.empty(); closed.pop_back()) {
    Node& next = *closed.back();
    place = std::make_shared<const HostFile>(PathTo(*place) / next.name, O_PATH | O_NOFOLLOW);
    if (place->Identity() != next.identity) Refuse(ESTALE, next.name);
    next.place = recent_places_[places_opened_++ % recent_places_.size()] = place;
  }
  return place;
}

std::shared_ptr<Node> Nodes::NodeFor(const FileIdentity& identity) {
  if (const auto known = by_identity_.find(identity); known != by_identity_.end()) {
    return known->second->shared_from_this();
  }
  std::shared_ptr<Node> node(new Node, [this](Node* gone) {
    Unlist(*gone);
    std::shared_ptr<Node> above = std::move(gone->parent);
    delete gone;
    while (above.use_count() == 1) above = std::exchange(above->parent, nullptr);
  });
  by_identity_[node->identity = identity] = node.get();
  return node;
}

// An open descriptor would keep the space of a deleted file.
void Nodes::Unlist(const Node& node) {
  by_identity_.erase(node.identity);
  if (const SharedFile place = node.place.lock())
    std::ranges::replace(recent_places_, place, nullptr);
}

}  // namespace flashbuf::mount
