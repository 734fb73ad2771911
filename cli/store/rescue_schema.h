// Rebuilds a schema from rows of sqlite_schema that may say anything.
#pragma once

#include <deque>

#include "cli/store/rescue_shape.h"

namespace flashbuf::cli::rescue {

// As an SQL identifier.
[[nodiscard]] std::string QuoteName(std::string_view name);
// Whether SQLite refused the statement or its values, as opposed to running out of something.
[[nodiscard]] bool IsRefusal(int code);

// A b-tree of the damaged file.
struct Tree {
  std::string name;
  PageNumber root = 0;
  Shape shape;
  bool is_table = false;     // And so the target has it.
  std::uint64_t faults = 0;  // Pages of it that are missing, torn or out of place.

  [[nodiscard]] bool internal() const { return name.starts_with("sqlite_"); }
};

class Schema {
 public:
  // `target` must be empty. It and `doubts` must outlive this.
  Schema(sql::Database& target, Encoding encoding, std::vector<std::string>& doubts);

  [[nodiscard]] static bool Describes(const Row& row);
  // Notes a row for Define, unless its name is known. Requires: Describes(row).
  void Add(const Row& row);
  // Creates the tables noted so far, and unique indexes, which must see the rows arrive.
  void Define();
  // Once the rows are in: creates the other indexes, views, virtual tables and triggers.
  void Finish(bool damaged);

  [[nodiscard]] std::deque<Tree>& trees() { return trees_; }  // It only grows.
  [[nodiscard]] std::string UnusedName(std::string name) const;

 private:
  enum class Kind : std::uint8_t { kTable, kIndex, kView, kVirtualTable, kTrigger };
  struct Entry {
    Kind kind = Kind::kTable;
    std::string name;
    std::string table;
    PageNumber root = 0;
    std::string sql;
    bool modelled = false;
    bool settled = false;  // Created in the target, or given up.
  };

  // These return why they could not.
  [[nodiscard]] static std::optional<std::string> Create(sql::Database& database, Entry& entry);
  [[nodiscard]] std::optional<std::string> Model(Entry& entry);

  [[nodiscard]] std::string Utf8(const Field& field);
  void DefineTable(Entry& entry);
  void DefineIndex(Entry& entry);
  void Settle(Entry& entry);
  void CheckVirtualTable(const Entry& entry, bool damaged);

  sql::Database& target_;
  Encoding encoding_;
  std::vector<std::string>& doubts_;
  // Has stand-ins for the application's collations and functions, so it takes every definition.
  sql::Database model_{":memory:"};
  std::vector<Entry> entries_;
  std::deque<Tree> trees_;
};

}  // namespace flashbuf::cli::rescue
