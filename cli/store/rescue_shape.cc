#include "cli/store/rescue_shape.h"

#include <algorithm>

namespace flashbuf::cli::rescue {
namespace {

Affinity AffinityOf(const std::string& type) {
  const auto like = [&](const char* pattern) {
    return sqlite3_strlike(pattern, type.c_str(), 0) == 0;
  };
  if (like("%INT%")) return Affinity::kInteger;
  if (like("%CHAR%") || like("%CLOB%") || like("%TEXT%")) return Affinity::kText;
  if (like("%BLOB%") || like("ANY") || type.empty()) return Affinity::kNone;
  return like("%REAL%") || like("%FLOA%") || like("%DOUB%") ? Affinity::kReal : Affinity::kNumeric;
}

std::uint8_t StorageBit(Storage storage) {
  return static_cast<std::uint8_t>(1U << static_cast<unsigned>(storage));
}

struct DeclaredColumn {
  Column column;
  bool stored = true;
};

std::vector<DeclaredColumn> DeclaredColumns(sql::Database& database, const std::string& table) {
  std::vector<DeclaredColumn> columns;
  for (sql::Cursor row = database.Query(
           R"(SELECT name, type, dflt_value, pk, "notnull", hidden FROM pragma_table_xinfo(?))",
           table);
       row.Next();) {
    columns.push_back({.column = {.name = std::string(row.Text(0)),
                                  .affinity = AffinityOf(std::string(row.Text(1))),
                                  .default_sql = std::string(row.Text(2)),
                                  .key_position = static_cast<int>(row.Integer(3)),
                                  .not_null = row.Integer(4) != 0,
                                  .derived = row.Integer(5) != 0},
                       .stored = row.Integer(5) != 2});
  }
  return columns;
}

// Also of a WITHOUT ROWID table, by its own name.
std::vector<Column> IndexColumns(sql::Database& database, const std::string& index,
                                 const std::vector<DeclaredColumn>& declared) {
  constexpr std::int64_t kRowid = -1;
  std::vector<Column> columns;
  for (sql::Cursor row = database.Query("SELECT cid FROM pragma_index_xinfo(?)", index);
       row.Next();) {
    const std::int64_t id = row.Integer(0);
    Column column;
    if (id >= 0 && id < std::ssize(declared)) {
      column = declared[static_cast<std::size_t>(id)].column;
      column.derived |= std::ranges::count(columns, column.name, &Column::name) > 0;
    } else if (id == kRowid) {
      column.affinity = Affinity::kInteger;
      column.not_null = true;
    }
    columns.push_back(std::move(column));
  }
  return columns;
}

Fit MatchField(const Column& column, Storage storage) {
  if (column.is_rowid) return storage == Storage::kNull ? Fit::kDeclared : Fit::kImpossible;
  if (storage == Storage::kNull) return column.not_null ? Fit::kLoose : Fit::kDeclared;
  const bool number = storage == Storage::kInteger || storage == Storage::kReal;
  switch (column.affinity) {
    case Affinity::kText:
      if (number) return Fit::kImpossible;
      return storage == Storage::kText ? Fit::kDeclared : Fit::kLoose;
    case Affinity::kInteger:
    case Affinity::kReal:
      return number ? Fit::kDeclared : Fit::kLoose;
    default:  // DATE and its like are numeric, and mostly hold text.
      return Fit::kDeclared;
  }
}

}  // namespace

Shape Shape::OfTable(sql::Database& database, const std::string& table) {
  const std::vector<DeclaredColumn> declared = DeclaredColumns(database, table);
  Shape shape;
  shape.columns = IndexColumns(database, table, declared);
  shape.has_rowids = shape.columns.empty();
  if (shape.has_rowids) {
    for (const char* name : {"oid", "_rowid_", "rowid"}) {
      const auto takes_it = [&](const DeclaredColumn& one) {
        return sqlite3_stricmp(one.column.name.c_str(), name) == 0;
      };
      if (std::ranges::none_of(declared, takes_it)) shape.rowid_name = name;
    }
    // The only primary key without an index is the rowid itself.
    const bool indexed =
        database.Integer("SELECT count(*) FROM pragma_index_list(?) WHERE origin = 'pk'", table) >
        0;
    for (const auto& [column, stored] : declared) {
      if (!stored) continue;
      Column& kept = shape.columns.emplace_back(column);
      kept.is_rowid = column.key_position > 0 && !indexed;
      if (kept.is_rowid) shape.rowid_name = column.name;
    }
  }
  for (std::size_t at = 0; at < shape.columns.size(); ++at) {
    const Column& column = shape.columns[at];
    if (column.key_position > 0 || (column.not_null && column.default_sql.empty())) {
      shape.fewest = at + 1;
    }
  }
  return shape;
}

Shape Shape::OfIndex(sql::Database& database, const std::string& index, const std::string& table) {
  Shape shape;
  shape.columns = IndexColumns(database, index, DeclaredColumns(database, table));
  shape.fewest = shape.columns.size();
  return shape;
}

Fit Shape::Match(const Row& row) const {
  const std::size_t count = row.fields.size();
  if (row.rowid.has_value() != has_rowids || count < fewest || count > columns.size()) {
    return Fit::kImpossible;
  }
  Fit fit = count == columns.size() ? Fit::kDeclared : Fit::kLoose;
  bool familiar = fewest_seen && count >= *fewest_seen;
  for (std::size_t at = 0; at < count; ++at) {
    const Storage storage = row.fields[at].storage;
    fit = std::min(fit, MatchField(columns[at], storage));
    familiar &= storage == Storage::kNull || (columns[at].seen & StorageBit(storage)) != 0;
  }
  return familiar && fit != Fit::kImpossible ? Fit::kFamiliar : fit;
}

Fit Shape::Match(std::span<const Row> rows) const {
  Fit worst = Fit::kFamiliar;
  std::size_t possible = 0;
  for (const Row& row : rows) {
    const Fit fit = Match(row);
    if (fit == Fit::kImpossible) continue;
    worst = std::min(worst, fit);
    ++possible;
  }
  return 2 * possible >= rows.size() ? worst : Fit::kImpossible;
}

void Shape::Learn(const Row& row) {
  fewest_seen = std::min(fewest_seen.value_or(columns.size()), row.fields.size());
  for (std::size_t at = 0; at < row.fields.size(); ++at) {
    columns[at].seen |= StorageBit(row.fields[at].storage);
  }
}

}  // namespace flashbuf::cli::rescue
