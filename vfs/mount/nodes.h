#pragma once

#include <array>
#include <atomic>
#include <map>
#include <set>

#include "vfs/mount/ram_budget.h"
#include "vfs/mount/system_calls.h"

namespace flashbuf::mount {

// A file of any type that the kernel knows through the mount.
struct Node : std::enable_shared_from_this<Node> {
  FileIdentity identity;
  bool is_root = false;
  // Its latest name. The root has none, nor has a file that was deleted.
  std::shared_ptr<Node> parent;
  std::string name;
  bool keeps_name = false;  // Even if it is looked up by another link.

  SharedFile file;  // For I/O: while a client has it open, while it is buffered, or in RAM.
  std::uint32_t handles = 0;
  std::multiset<uid_t> writers;  // Who opened those of them that may write.
  std::optional<RamCharge> ram;  // Set if it is only in RAM. Past that many bytes it is all zeros.

  // What the kernel may have cached of it dates from when it had this size and time of change.
  std::array<std::int64_t, 3> version_at_close{};
  // Of a folder: how often it has changed on the disk, and how many of those changes are durable.
  std::uint64_t changes = 1;
  std::atomic<std::uint64_t> synced_changes = 0;

  std::weak_ptr<const HostFile> place;
  SharedFile nameless_place;
  std::shared_ptr<Node> kernel_hold;  // Itself, while `lookups` is above zero.
  std::uint64_t lookups = 0;
};

// One Node for each file, by whichever names it is reached. The kernel remembers far more files
// than a process may have open, so most are opened again by name when needed. Not thread-safe.
class Nodes {
 public:
  explicit Nodes(SharedFile root);
  Nodes(const Nodes&) = delete;
  Nodes& operator=(const Nodes&) = delete;
  ~Nodes();

  [[nodiscard]] Node& root() const { return *root_; }
  // The file of that name on the disk, or null. Symbolic links are not followed.
  [[nodiscard]] std::shared_ptr<Node> Find(Node& parent, const std::string& name);
  [[nodiscard]] std::shared_ptr<Node> Add(Node& parent, const std::string& name, SharedFile file);
  // From now on the node stands for another file.
  void Replace(Node& node, SharedFile file);

  void Name(Node& node, Node& parent, const std::string& name);
  // Its name has been deleted. Requires: the caller has held its Place since before that.
  void Unname(Node& node);

  // The kernel counts the times that it is told of a node, and says when it forgets them.
  static void Hold(Node& node);
  static void Forget(Node& node, std::uint64_t lookups);

  // Open at least with O_PATH. If its name has gone, it fails with ESTALE, on which the kernel
  // looks the name up again.
  [[nodiscard]] SharedFile Place(Node& node);

 private:
  [[nodiscard]] std::shared_ptr<Node> NodeFor(const FileIdentity& identity);
  void Unlist(const Node& node);

  std::map<FileIdentity, Node*> by_identity_;
  std::array<SharedFile, 64> recent_places_;
  std::size_t places_opened_ = 0;
  std::shared_ptr<Node> root_;
};

}  // namespace flashbuf::mount
