#pragma once

#include <chrono>
#include <optional>
#include <unordered_map>
#include <vector>

#include "vfs/volume/ledger.h"
#include "vfs/volume/volume.h"

namespace flashbuf {

class NandFile;

struct NodeStatus {
  NodeId id = kRootNode;
  NodeKind kind = NodeKind::kFile;
  std::uint64_t links = 0;
  std::uint64_t size = 0;
  std::chrono::sys_seconds resized{};  // When a file was made or last changed its size.
};

// A small file system on a Device; docs/formats/volume.md describes it. Names are paths from the
// root, with or without the leading `/`. Every change to names is atomic, and a power cut keeps a
// prefix of them. A wrong kind of file, or a name that is taken, throws kInvalidArgument.
class NandVolume final : public Volume {
 public:
  // A blank device is an empty volume. A worn-out one is opened read-only.
  NandVolume(std::unique_ptr<Device> device, Access access);
  // Syncs everything, if the device still works.
  ~NandVolume() override;

  std::unique_ptr<File> Open(const std::string& name, IfMissing missing) override;
  bool Exists(const std::string& name) override;
  bool HasBytes(const std::string& name) override {
    return Status(name).value_or(NodeStatus{}).size > 0;
  }
  void Remove(const std::string& name) override;
  void SyncNames() override;

  [[nodiscard]] bool read_only() const override { return ledger_.read_only(); }
  std::uint64_t CapacityBytes() override;
  std::uint64_t FreeBytes() override;
  [[nodiscard]] std::uint32_t block_size() const override { return device_->page_size(); }
  [[nodiscard]] bool blocks_are_atomic() const override { return true; }
  Device& device() override { return *device_; }

  // As Open, and says which file it is.
  [[nodiscard]] std::pair<std::unique_ptr<File>, NodeId> OpenNode(const std::string& name,
                                                                  IfMissing missing);
  [[nodiscard]] std::optional<NodeStatus> Status(const std::string& name);
  // As Status, but throws unless the name exists, and is of `kind` if that is given.
  [[nodiscard]] NodeStatus Require(const std::string& name,
                                   std::optional<NodeKind> kind = std::nullopt);
  // The names in a directory, in order.
  [[nodiscard]] std::vector<std::string> List(const std::string& directory);
  // Returns false if the directory is already there.
  bool MakeDirectory(const std::string& name);
  // It must be empty.
  void RemoveDirectory(const std::string& name);
  // Replaces a file with a file, or an empty directory with a directory.
  void Rename(const std::string& from, const std::string& to);
  // Gives a file one more name.
  void Link(const std::string& existing, const std::string& name);
  // Sets free space aside for writes of Cause::kLog that start a file. FreeBytes leaves it out.
  void ReserveForNewLogs(std::uint64_t bytes);
  // Syncs every file and name.
  void SyncAll();

 private:
  class Handle;
  struct OpenFile {
    std::unique_ptr<NandFile> file;
    std::size_t handles = 0;
  };
  // Where a path leads. The root has a node but no place; below a missing directory is neither.
  struct Target {
    std::optional<Place> place;
    Node* node = nullptr;
  };

  // These require the ledger's lock.
  [[nodiscard]] Target Resolve(const std::string& path);
  [[nodiscard]] Node& Existing(const std::string& path, std::optional<NodeKind> kind);
  [[nodiscard]] Place PlaceOf(const std::string& path);
  [[nodiscard]] std::unique_ptr<File> NewHandle(Node& node);
  void Unname(const Records& records, const Node* loser);

  std::unique_ptr<Device> device_;
  Ledger ledger_;
  std::unordered_map<NodeId, OpenFile> open_;  // Guarded by the ledger's lock.
};

}  // namespace flashbuf
