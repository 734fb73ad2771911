#include "cli/store/rescue_schema.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace flashbuf::cli::rescue {
namespace {

using OwnedStatement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

bool IsLike(const std::string& text, const char* pattern) {
  return sqlite3_strlike(pattern, text.c_str(), '\\') == 0;
}

// What one statement is allowed to create.
struct CreatePermit {
  int action = 0;
  const char* name = nullptr;
  bool used = false;
};

int AuthorizeCreate(void* context, int action, const char* name, const char* /*detail*/,
                    const char* database, const char* /*trigger*/) {
  auto& permit = *static_cast<CreatePermit*>(context);
  if (action == permit.action && sqlite3_stricmp(name, permit.name) == 0 &&
      sqlite3_stricmp(database, "main") == 0) {
    permit.used = true;
  }
  return action == SQLITE_SELECT ? SQLITE_DENY : SQLITE_OK;  // CREATE TABLE AS may never end.
}

void AddStandInCollation(void* /*context*/, sqlite3* connection, int /*encoding*/,
                         const char* name) {
  sqlite3_create_collation(connection, name, SQLITE_UTF8, nullptr,
                           [](void*, int, const void*, int, const void*) { return 0; });
}

// With the same records, but nothing that needs the application.
std::string BareTableSql(const std::string& name, const Shape& shape) {
  constexpr std::array kTypes{"", "TEXT", "NUMERIC", "INT", "REAL"};
  std::vector<std::string> parts;
  std::map<int, std::string> key;
  for (const Column& column : shape.columns) {
    if (column.derived) continue;
    const char* type = column.is_rowid ? "INTEGER" : kTypes[static_cast<int>(column.affinity)];
    std::string& part = parts.emplace_back(QuoteName(column.name) + ' ' + type);
    // Only a constant can be needed, for rows that are older than their column.
    const std::string& value = column.default_sql;
    if (value.starts_with('\'') || value.starts_with('-')) {
      part += " DEFAULT (" + value + ")";
    } else if (!value.empty() && value.find_first_of("( ") == std::string::npos) {
      part += " DEFAULT " + value;
    }
    if (column.key_position > 0) key[column.key_position] = QuoteName(column.name);
  }
  std::string names;
  for (const auto& [position, quoted] : key) names += (names.empty() ? "" : ", ") + quoted;
  if (!names.empty()) parts.push_back("PRIMARY KEY(" + names + ")");
  return fmt::format("CREATE TABLE {}({}){}", QuoteName(name), fmt::join(parts, ", "),
                     shape.has_rowids ? "" : " WITHOUT ROWID");
}

}  // namespace

std::string QuoteName(std::string_view name) {
  std::string quoted = "\"";
  for (const char letter : name) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

bool IsRefusal(int code) {
  constexpr std::array kRefusals{SQLITE_ERROR,  SQLITE_CONSTRAINT, SQLITE_MISMATCH,
                                 SQLITE_TOOBIG, SQLITE_AUTH,       SQLITE_CORRUPT};
  return std::ranges::count(kRefusals, code & 0xff) > 0;
}

Schema::Schema(sql::Database& target, Encoding encoding, std::vector<std::string>& doubts)
    : target_(target), encoding_(encoding), doubts_(doubts) {
  sqlite3_collation_needed(model_.handle(), nullptr, AddStandInCollation);
}

bool Schema::Describes(const Row& row) {
  const auto is = [&](std::size_t at, Storage storage) {
    return row.fields[at].storage == storage;
  };
  return row.rowid && row.whole && row.fields.size() == 5 && is(0, Storage::kText) &&
         is(1, Storage::kText) && is(2, Storage::kText) && is(3, Storage::kInteger) &&
         (is(4, Storage::kText) || is(4, Storage::kNull)) && [&] {
           std::string type;  // Its letters are ASCII in any encoding.
           for (const std::byte byte : row.fields[0].bytes) {
             if (byte != std::byte{0}) type += static_cast<char>(byte);
           }
           return type == "table" || type == "index" || type == "view" || type == "trigger";
         }();
}

std::string Schema::Utf8(const Field& field) {
  sqlite3_stmt* echo = nullptr;
  sqlite3_prepare_v2(model_.handle(), "SELECT ?", -1, &echo, nullptr);
  const OwnedStatement owner(echo, sqlite3_finalize);
  if (BindField(echo, 1, field, encoding_) != SQLITE_OK || sqlite3_step(echo) != SQLITE_ROW) {
    return "";
  }
  const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(echo, 0));
  return text == nullptr ? "" : text;
}

void Schema::Add(const Row& row) {
  Entry entry{.name = Utf8(row.fields[1]),
              .table = Utf8(row.fields[2]),
              .root = static_cast<PageNumber>(row.fields[3].integer),
              .sql = Utf8(row.fields[4])};
  const std::string type = Utf8(row.fields[0]);
  if (type == "index") entry.kind = Kind::kIndex;
  if (type == "view") entry.kind = Kind::kView;
  if (type == "trigger") entry.kind = Kind::kTrigger;
  if (type == "table" && IsLike(entry.sql, "CREATE VIRTUAL %")) entry.kind = Kind::kVirtualTable;
  const auto same = [&](const Entry& other) {  // Triggers have names of their own.
    return (other.kind == Kind::kTrigger) == (entry.kind == Kind::kTrigger) &&
           sqlite3_stricmp(other.name.c_str(), entry.name.c_str()) == 0;
  };
  if (std::ranges::none_of(entries_, same)) entries_.push_back(std::move(entry));
}

std::optional<std::string> Schema::Create(sql::Database& database, Entry& entry) {
  constexpr std::array kActions{SQLITE_CREATE_TABLE, SQLITE_CREATE_INDEX, SQLITE_CREATE_VIEW,
                                SQLITE_CREATE_VTABLE, SQLITE_CREATE_TRIGGER};
  constexpr const char* kNotItsOwn = "its text is not a statement that creates it";
  if (!IsLike(entry.sql, "CREATE %")) return kNotItsOwn;
  sqlite3* connection = database.handle();
  const bool is_virtual = entry.kind == Kind::kVirtualTable;
  const bool statistics = entry.kind == Kind::kTable && IsLike(entry.name, "sqlite\\_stat_");
  const auto write_schema = [&](bool allowed) {
    sqlite3_db_config(connection, SQLITE_DBCONFIG_WRITABLE_SCHEMA, allowed ? 1 : 0, nullptr);
  };

  CreatePermit permit{kActions[static_cast<int>(entry.kind)], entry.name.c_str()};
  sqlite3_stmt* statement = nullptr;
  const char* tail = nullptr;
  write_schema(statistics);
  sqlite3_set_authorizer(connection, AuthorizeCreate, &permit);
  int code = sqlite3_prepare_v2(connection, entry.sql.c_str(), -1, &statement, &tail);
  sqlite3_set_authorizer(connection, nullptr, nullptr);
  const OwnedStatement owner(statement, sqlite3_finalize);
  if (code == SQLITE_OK && permit.used && !is_virtual) code = sqlite3_step(statement);
  write_schema(false);
  if (IsRefusal(code)) return sqlite3_errmsg(connection);
  if (code != SQLITE_OK && code != SQLITE_DONE) {
    throw sql::Failure(code, sqlite3_errmsg(connection));
  }
  if (!permit.used) return kNotItsOwn;
  if (is_virtual) {  // Running it would need its module, and make its shadow tables afresh.
    entry.sql.resize(tail - entry.sql.c_str());
    write_schema(true);
    database.Run("INSERT INTO sqlite_master VALUES('table', ?1, ?1, 0, ?2)", entry.name, entry.sql);
    write_schema(false);
    database.Execute("PRAGMA writable_schema = RESET");
  }
  return std::nullopt;
}

std::optional<std::string> Schema::Model(Entry& entry) {
  constexpr std::string_view kMissing = "no such function: ";
  entry.modelled = true;
  for (std::string previous;;) {
    std::optional<std::string> failure = Create(model_, entry);
    if (!failure || !failure->starts_with(kMissing) || *failure == previous) return failure;
    previous = *failure;
    sqlite3_create_function(
        model_.handle(), previous.c_str() + kMissing.size(), -1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
        nullptr, [](sqlite3_context*, int, sqlite3_value**) {}, nullptr, nullptr);
  }
}

void Schema::DefineTable(Entry& entry) {
  entry.settled = true;
  if (entry.name == "sqlite_sequence") {  // It cannot be created by name.
    entry.modelled = true;
    target_.Execute(
        fmt::format("CREATE TABLE {0}(a INTEGER PRIMARY KEY AUTOINCREMENT);"
                    "DROP TABLE {0}",
                    UnusedName("counted")));
    trees_.push_back({entry.name, entry.root, Shape::OfTable(target_, entry.name), true});
    return;
  }
  std::optional<std::string> failure = Model(entry);
  if (!failure) {
    Shape shape = Shape::OfTable(model_, entry.name);
    if (const auto cause = Create(target_, entry)) {
      doubts_.push_back(fmt::format(
          "Table {} has lost its constraints, collations and generated columns ({}). It was: {}",
          QuoteName(entry.name), *cause, entry.sql));
      entry.sql = BareTableSql(entry.name, shape);
      failure = Create(target_, entry);
    }
    if (!failure) trees_.push_back({entry.name, entry.root, std::move(shape), true});
  }
  if (failure) {
    doubts_.push_back(
        fmt::format("Table {} could not be created: {}.", QuoteName(entry.name), *failure));
  }
}

void Schema::DefineIndex(Entry& entry) {
  entry.modelled = true;
  if (entry.sql.empty()) {
    entry.settled = true;  // It came with its table.
  } else if (Model(entry)) {
    entry.modelled = false;  // Its table may yet be found.
    return;
  }
  trees_.push_back({entry.name, entry.root, Shape::OfIndex(model_, entry.name, entry.table)});
  if (IsLike(entry.sql, "CREATE UNIQUE %")) Settle(entry);
}

void Schema::Define() {
  for (Entry& entry : entries_) {
    if (entry.kind == Kind::kTable && !entry.settled) DefineTable(entry);
  }
  for (Entry& entry : entries_) {
    if (entry.kind == Kind::kIndex && !entry.modelled) DefineIndex(entry);
  }
}

void Schema::Settle(Entry& entry) {
  constexpr std::array kNouns{"Table", "Index", "View", "Virtual table", "Trigger"};
  entry.settled = true;
  if (const auto failure = Create(target_, entry)) {
    doubts_.push_back(fmt::format("{} {} is left out ({}). It was: {}",
                                  kNouns[static_cast<int>(entry.kind)], QuoteName(entry.name),
                                  *failure, entry.sql));
  } else if (entry.kind == Kind::kVirtualTable) {
    entry.modelled = true;
  }
}

// Its shadow tables may be of different ages, which only its module can tell.
void Schema::CheckVirtualTable(const Entry& entry, bool damaged) {
  const std::string name = QuoteName(entry.name);
  // Its content may be a view without end, so the work is bounded by the size of the database.
  std::int64_t fuel = 1000 + target_.Integer(
                                 "SELECT page_count * page_size / 10 "
                                 "FROM pragma_page_count, pragma_page_size");
  const auto burn = [](void* left) { return --*static_cast<std::int64_t*>(left) < 0 ? 1 : 0; };
  const auto succeeds = [&](const std::string& first, const char* command) {
    const std::string text =
        fmt::format("{0} INSERT INTO {1}({1}) VALUES('{2}'); COMMIT", first, name, command);
    const sql::Transaction transaction(target_);  // Even the COMMIT may find damage.
    sqlite3_progress_handler(target_.handle(), 1000, burn, &fuel);
    const int code = sqlite3_exec(target_.handle(), text.c_str(), nullptr, nullptr, nullptr);
    sqlite3_progress_handler(target_.handle(), 0, nullptr, nullptr);
    return code == SQLITE_OK;
  };
  if (IsLike(entry.sql, "%USING fts_(%") || IsLike(entry.sql, "%USING fts_ (%")) {
    if ((!damaged && succeeds("", "integrity-check")) || succeeds("", "rebuild")) return;
    // FTS5 will not even rebuild without a version and a list of segments. This one is empty.
    const std::string reset = fmt::format(
        "REPLACE INTO {} VALUES('version', 4); REPLACE INTO {} VALUES(10, zeroblob(7));",
        QuoteName(entry.name + "_config"), QuoteName(entry.name + "_data"));
    if (succeeds(reset, "rebuild")) return;
  } else if (!damaged) {
    return;
  }
  doubts_.push_back(fmt::format(
      "Virtual table {} could not be rebuilt, and the tables behind it may disagree.", name));
}

void Schema::Finish(bool damaged) {
  for (const Kind kind : {Kind::kIndex, Kind::kView, Kind::kVirtualTable, Kind::kTrigger}) {
    for (Entry& entry : entries_) {
      if (entry.kind == kind && !entry.settled) Settle(entry);
    }
    if (kind != Kind::kVirtualTable) continue;
    for (const Entry& entry : entries_) {  // While there is no trigger to fire.
      if (entry.kind == kind && entry.modelled) CheckVirtualTable(entry, damaged);
    }
  }
}

std::string Schema::UnusedName(std::string name) const {
  const auto has_it = [&](const Entry& entry) {
    return sqlite3_stricmp(entry.name.c_str(), name.c_str()) == 0;
  };
  while (std::ranges::any_of(entries_, has_it)) name += '_';
  return name;
}

}  // namespace flashbuf::cli::rescue
