#pragma once

#include <array>

#include "vfs/mount/nodes.h"
#include "vfs/mount/ownership.h"

namespace flashbuf::mount {

// What a name means to a database. Each is the database's own name with a suffix.
enum class Role : std::uint8_t { kJournal, kWal, kIndex, kLog, kSpill, kDatabase };
inline constexpr std::array<std::string_view, 6> kSuffixes = {"-journal",  "-wal",        "-shm",
                                                              "-flashlog", "-flashspill", ""};

// A database's journal, WAL and wal-index while they are in RAM, and their moves there and back.
// Each is a nameless file, so its bytes, owner and ACL need no handling of their own. Clients that
// have one open keep the same Node through a move. Not thread-safe.
class Companions {
 public:
  static constexpr std::array kRoles = {Role::kJournal, Role::kWal, Role::kIndex};
  template <typename Value>
  using ByRole = std::array<Value, kRoles.size()>;

  // A file on the disk, and its copy in RAM.
  struct Copy {
    std::shared_ptr<Node> node;
    SharedFile file;
    std::uint64_t live_bytes = 0;
  };

  Companions(Nodes& nodes, RamBudget& budget, const Node& database);

  // Null unless it is in RAM.
  [[nodiscard]] Node* node(Role role) const;
  [[nodiscard]] const HostFile* file(Role role) const;
  [[nodiscard]] std::uint64_t ram_bytes() const;
  [[nodiscard]] std::string NameOf(Role role) const;

  Node& Create(Role role, mode_t mode, const Caller& caller);
  void Remove(Role role);

  // SQLite starts a journal or a WAL again from its first byte, and never reads what it wrote there
  // before that. So one that was once too large can come back to RAM.
  void NoteWriteOnDisk(Role role, std::uint64_t end_of_write, bool starts_again);
  void ForgetWritesOnDisk() { live_ends_ = {}; }
  [[nodiscard]] bool HasWalOnDisk() const {
    return nodes_.Find(*folder_, NameOf(Role::kWal)) != nullptr;
  }
  [[nodiscard]] bool IsJournalOnDiskHot() const;
  // Changes nothing, but makes the WAL durable. Gives nothing if they hold more than `most` bytes.
  [[nodiscard]] std::optional<ByRole<Copy>> CopyFromDisk(std::uint64_t most) const;
  void Adopt(ByRole<Copy> copies);

  // Files of their names on the disk would be applied over later commits, so this must come before
  // each. It costs nothing unless a move has left some.
  void ClearDisk();
  // Each becomes valid on the disk only once it is whole and durable. After a failure they are
  // still in RAM.
  void MoveToDisk();

 private:
  [[nodiscard]] std::filesystem::path PathOf(Role role) const;
  void RemoveFromDisk(Role role) const;
  [[nodiscard]] SharedFile WriteToDisk(Role role) const;

  Nodes& nodes_;
  RamBudget& budget_;
  const std::shared_ptr<Node> folder_;
  const SharedFile folder_place_;
  const std::string database_;
  ByRole<std::shared_ptr<Node>> in_ram_;
  ByRole<std::optional<std::uint64_t>> live_ends_;
  bool disk_has_stale_files_ = false;
};

}  // namespace flashbuf::mount
