#pragma once

#include <map>

#include "vfs/mount/database.h"

namespace flashbuf::mount {

// Which files of a mount are SQLite databases, and which belong to one. A database is known by its
// first bytes, and the rest by its name. Not thread-safe.
class Databases {
 public:
  struct Member {
    Database* database = nullptr;
    Role role = Role::kDatabase;

    explicit operator bool() const { return database != nullptr; }
  };

  Databases(Commons& commons, Nodes& nodes) : commons_(commons), nodes_(nodes) {}

  [[nodiscard]] Member Named(const Node& folder, std::string_view name) const;
  // Nothing for a file on the disk that merely has the name of one that is in RAM.
  [[nodiscard]] Member Of(const Node& node) const;

  // Takes an open file for a database if it starts with `start`, and claims it.
  void Recognise(Node& node, ByteView start);
  // That name is about to go to another file, or to none.
  void Detach(const Node& folder, std::string_view name);
  // The same for a deletion, which must work on a full disk too.
  void DetachToDelete(const Node& folder, std::string_view name);
  void ForgetIfSpent(const Database& database);

  [[nodiscard]] std::vector<const Database*> In(const Node& folder) const;
  [[nodiscard]] Clock::time_point Attend();
  // Returns whether each was left plain.
  [[nodiscard]] bool Close();

 private:
  using Key = std::pair<const Node*, std::string>;

  [[nodiscard]] static Key KeyOf(const Node& node) { return {node.parent.get(), node.name}; }

  Commons& commons_;
  Nodes& nodes_;
  std::map<Key, std::unique_ptr<Database>> all_;
};

}  // namespace flashbuf::mount
