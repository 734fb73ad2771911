// What the records of a table or an index look like, and how well some rows match that.
#pragma once

#include <string>

#include "bench/sql/database.h"
#include "cli/store/rescue_pages.h"

namespace flashbuf::cli::rescue {

enum class Affinity : std::uint8_t { kNone, kText, kNumeric, kInteger, kReal };

enum class Fit : std::uint8_t {  // Worst first.
  kImpossible,
  kLoose,     // It could hold them, but they are short or of unexpected types.
  kDeclared,  // They are as its definition suggests.
  kFamiliar,  // They are like the rows that it is known to hold.
};

struct Column {
  std::string name;
  Affinity affinity = Affinity::kNone;
  std::string default_sql;
  int key_position = 0;  // In the primary key, from 1.
  bool not_null = false;
  bool is_rowid = false;  // So its field is NULL.
  bool derived = false;   // Generated, or a repeat of an earlier one. It takes no value.
  std::uint8_t seen = 0;  // A bit for each Storage.
};

struct Shape {
  [[nodiscard]] static Shape OfTable(sql::Database& database, const std::string& table);
  [[nodiscard]] static Shape OfIndex(sql::Database& database, const std::string& index,
                                     const std::string& table);

  [[nodiscard]] Fit Match(const Row& row) const;
  // The worst fit among the possible rows, if those are at least half: a torn page has others.
  [[nodiscard]] Fit Match(std::span<const Row> rows) const;
  // Requires: `row` is possible.
  void Learn(const Row& row);

  bool has_rowids = false;
  std::string rowid_name;       // Empty if columns have taken all its names.
  std::vector<Column> columns;  // As in a record, so without virtual ones.
  std::size_t fewest = 0;       // The columns after these may have been added later.
  std::optional<std::size_t> fewest_seen;
};

}  // namespace flashbuf::cli::rescue
