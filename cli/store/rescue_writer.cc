#include "cli/store/rescue_writer.h"

#include <fmt/format.h>

#include <algorithm>

namespace flashbuf::cli::rescue {
namespace {

std::string InsertSql(const Tree& table, std::size_t fields) {
  std::vector<std::string> names;
  std::vector<std::string> values;
  const auto add = [&](const std::string& name, std::size_t field) {
    names.push_back(QuoteName(name));
    values.push_back(fmt::format("?{}", field + 1));
  };
  for (std::size_t at = 0; at < fields; ++at) {  // The later ones get their defaults.
    const Column& column = table.shape.columns[at];
    if (!column.derived && !column.is_rowid) add(column.name, at);
  }
  if (!table.shape.rowid_name.empty()) add(table.shape.rowid_name, fields);
  // OR ABORT overrides a table's ON CONFLICT REPLACE, which would drop the better row.
  return fmt::format("INSERT OR ABORT INTO {}({}) VALUES({})", QuoteName(table.name),
                     fmt::join(names, ","), fmt::join(values, ","));
}

std::string FindSql(const Tree& table, std::size_t fields) {
  std::vector<std::string> key;
  std::string same = "CASE WHEN 0 THEN 0";  // Flat, since SQLite limits an expression's depth.
  for (std::size_t at = 0; at < fields; ++at) {
    const Column& column = table.shape.columns[at];
    if (column.derived || column.is_rowid) continue;
    const std::string name = QuoteName(column.name);
    same += fmt::format(" WHEN {} IS NOT ?{} COLLATE BINARY THEN 0", name, at + 1);
    if (column.key_position > 0 && !table.shape.has_rowids) {
      key.push_back(fmt::format("{} = ?{}", name, at + 1));
    }
  }
  if (!table.shape.rowid_name.empty()) {
    key.push_back(fmt::format("{} = ?{}", QuoteName(table.shape.rowid_name), fields + 1));
  }
  return fmt::format("SELECT {} ELSE 1 END FROM {} WHERE {}", same, QuoteName(table.name),
                     key.empty() ? "0" : fmt::to_string(fmt::join(key, " AND ")));
}

}  // namespace

sqlite3_stmt* RowWriter::Prepared(Statements& cache, const Tree* table, std::size_t fields,
                                  const std::function<std::string()>& text) {
  const auto found = cache.find({table, fields});
  if (found != cache.end()) return found->second.get();
  sqlite3_stmt* statement = nullptr;
  const int code = sqlite3_prepare_v2(target_.handle(), text().c_str(), -1, &statement, nullptr);
  if (IsRefusal(code)) return nullptr;
  if (code != SQLITE_OK) throw sql::Failure(code, sqlite3_errmsg(target_.handle()));
  cache.emplace(std::pair(table, fields), Statement(statement, sqlite3_finalize));
  return statement;
}

int RowWriter::Step(sqlite3_stmt* statement, const Row& row, std::size_t fields) {
  if (statement == nullptr) return SQLITE_ERROR;
  const auto parameters = static_cast<std::size_t>(sqlite3_bind_parameter_count(statement));
  const Field rowid{row.rowid ? Storage::kInteger : Storage::kNull, row.rowid.value_or(0), {}};
  int code = SQLITE_OK;
  for (std::size_t at = 0; at < std::min(fields + 1, parameters) && code == SQLITE_OK; ++at) {
    const Field& field = at < fields ? row.fields[at] : rowid;
    code = BindField(statement, static_cast<int>(at + 1), field, encoding_);
  }
  if (code == SQLITE_OK) code = sqlite3_step(statement);
  if (code != SQLITE_ROW && code != SQLITE_DONE && !IsRefusal(code)) {
    throw sql::Failure(code, sqlite3_errmsg(target_.handle()));
  }
  return code;
}

std::optional<std::string> RowWriter::Insert(const Tree& table, const Row& row) {
  const std::size_t fields = row.fields.size();
  sqlite3_stmt* insert =
      Prepared(inserts_, &table, fields, [&] { return InsertSql(table, fields); });
  std::optional<std::string> refusal;
  if (Step(insert, row, fields) != SQLITE_DONE) refusal = sqlite3_errmsg(target_.handle());
  sqlite3_reset(insert);
  return refusal;
}

Presence RowWriter::Find(const Tree& table, const Row& row) {
  const std::size_t fields = row.fields.size();
  sqlite3_stmt* find = Prepared(finds_, &table, fields, [&] { return FindSql(table, fields); });
  Presence presence = Presence::kAbsent;
  if (Step(find, row, fields) == SQLITE_ROW) {
    presence = sqlite3_column_int(find, 0) != 0 ? Presence::kSame : Presence::kDifferent;
  }
  sqlite3_reset(find);
  return presence;
}

bool RowWriter::Adjoins(const Tree& table, std::int64_t first, std::int64_t last) {
  return !table.shape.rowid_name.empty() &&
         target_.Integer(fmt::format("SELECT count(*) FROM {} WHERE {} IN (? - 1, ? + 1)",
                                     QuoteName(table.name), QuoteName(table.shape.rowid_name)),
                         first, last) > 0;
}

void RowWriter::SetAside(const Tree* table, std::string_view reason, PageNumber page,
                         const Row& row) {
  constexpr int kOwnColumns = 5;
  const std::string name = QuoteName(lost_name_);
  if (lost_rows_++ == 0) {
    target_.Execute("CREATE TABLE " + name +
                    "(source TEXT, reason TEXT, page INTEGER, fields INTEGER, id INTEGER)");
  }
  const std::size_t fields = std::min<std::size_t>(
      row.fields.size(), sqlite3_limit(target_.handle(), SQLITE_LIMIT_COLUMN, -1) - kOwnColumns);
  for (; lost_fields_ < fields; ++lost_fields_) {
    target_.Execute(fmt::format("ALTER TABLE {} ADD COLUMN c{}", name, lost_fields_));
  }
  sqlite3_stmt* insert = Prepared(inserts_, nullptr, fields, [&] {
    std::string names;
    std::string values;
    for (std::size_t at = 0; at < fields; ++at) {
      names += fmt::format("c{},", at);
      values += "?,";
    }
    return fmt::format("INSERT INTO {}({} id, source, reason, page, fields) VALUES({} ?,?,?,?,?)",
                       name, names, values);
  });
  const int own = static_cast<int>(fields) + 2;
  sqlite3_bind_text(insert, own, table == nullptr ? nullptr : table->name.c_str(), -1,
                    SQLITE_STATIC);
  sqlite3_bind_text64(insert, own + 1, reason.data(), reason.size(), SQLITE_STATIC, SQLITE_UTF8);
  sqlite3_bind_int64(insert, own + 2, page);
  sqlite3_bind_int64(insert, own + 3, std::ssize(row.fields));
  if (const int code = Step(insert, row, fields); code != SQLITE_DONE) {
    throw sql::Failure(code, sqlite3_errmsg(target_.handle()));
  }
  sqlite3_reset(insert);
}

}  // namespace flashbuf::cli::rescue
