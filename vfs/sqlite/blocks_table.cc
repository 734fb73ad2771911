#include "vfs/sqlite/blocks_table.h"

#include "vfs/sqlite/connection.h"
#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

constexpr const char* kBlocksSchema =
    "CREATE TABLE x(block INTEGER, reads INTEGER, programs INTEGER, erases INTEGER,"
    " valid_pages INTEGER, schema TEXT HIDDEN)";
constexpr int kSchemaColumn = 5;

struct BlocksTable : sqlite3_vtab {
  sqlite3* connection = nullptr;
};

struct BlocksCursor : sqlite3_vtab_cursor {
  std::vector<BlockStats> blocks;
  std::size_t row = 0;
};

BlocksCursor& CursorOf(sqlite3_vtab_cursor* cursor) { return *static_cast<BlocksCursor*>(cursor); }

int ConnectBlocks(sqlite3* connection, void*, int, const char* const*, sqlite3_vtab** table,
                  char**) {
  const int code = sqlite3_declare_vtab(connection, kBlocksSchema);
  if (code != SQLITE_OK) return code;
  return Guarded(SQLITE_NOMEM, [&] { *table = new BlocksTable{{}, connection}; });
}

int PlanBlocks(sqlite3_vtab*, sqlite3_index_info* plan) {
  for (int i = 0; i < plan->nConstraint; ++i) {
    const auto& constraint = plan->aConstraint[i];
    if (constraint.iColumn != kSchemaColumn || constraint.op != SQLITE_INDEX_CONSTRAINT_EQ)
      continue;
    if (constraint.usable == 0) return SQLITE_CONSTRAINT;
    plan->aConstraintUsage[i] = {.argvIndex = 1, .omit = 1};
    break;
  }
  return SQLITE_OK;
}

int StartBlocks(sqlite3_vtab_cursor* cursor, int, const char*, int argc, sqlite3_value** argv) {
  auto& table = *static_cast<BlocksTable*>(cursor->pVtab);
  const char* schema =
      argc > 0 ? reinterpret_cast<const char*>(sqlite3_value_text(argv[0])) : "main";
  const int code = Guarded(SQLITE_ERROR, [&] {
    Database* database = nullptr;
    sqlite3_file_control(table.connection, schema, kGetDatabaseControl, &database);
    if (database == nullptr) {
      throw Error(ErrorKind::kInvalidArgument, "this database was not opened with vfs=flashbuf");
    }
    CursorOf(cursor).blocks = database->volume().device().blocks();
    CursorOf(cursor).row = 0;
  });
  if (code != SQLITE_OK) {
    sqlite3_free(table.zErrMsg);
    table.zErrMsg = sqlite3_mprintf("%s", LastError());
  }
  return code;
}

int BlockColumn(sqlite3_vtab_cursor* cursor, sqlite3_context* result, int column) {
  const std::size_t row = CursorOf(cursor).row;
  const BlockStats& block = CursorOf(cursor).blocks[row];
  const std::array<std::uint64_t, kSchemaColumn> values = {row, block.reads, block.programs,
                                                           block.erases, block.valid_pages};
  if (column < kSchemaColumn)
    sqlite3_result_int64(result, static_cast<sqlite3_int64>(values[column]));
  return SQLITE_OK;
}

constexpr sqlite3_module kBlocksModule = {
    .xConnect = ConnectBlocks,
    .xBestIndex = PlanBlocks,
    .xDisconnect =
        [](sqlite3_vtab* table) {
          delete static_cast<BlocksTable*>(table);
          return SQLITE_OK;
        },
    .xOpen =
        [](sqlite3_vtab*, sqlite3_vtab_cursor** cursor) {
          return Guarded(SQLITE_NOMEM, [&] { *cursor = new BlocksCursor{}; });
        },
    .xClose =
        [](sqlite3_vtab_cursor* cursor) {
          delete &CursorOf(cursor);
          return SQLITE_OK;
        },
    .xFilter = StartBlocks,
    .xNext =
        [](sqlite3_vtab_cursor* cursor) {
          ++CursorOf(cursor).row;
          return SQLITE_OK;
        },
    .xEof =
        [](sqlite3_vtab_cursor* cursor) {
          return CursorOf(cursor).row >= CursorOf(cursor).blocks.size() ? 1 : 0;
        },
    .xColumn = BlockColumn,
    .xRowid =
        [](sqlite3_vtab_cursor* cursor, sqlite3_int64* id) {
          *id = static_cast<sqlite3_int64>(CursorOf(cursor).row);
          return SQLITE_OK;
        },
};

}  // namespace

int AddBlocksTable(sqlite3* connection) {
  return sqlite3_create_module(connection, "flashbuf_blocks", &kBlocksModule, nullptr);
}

// An automatic extension would do for every SQLite, but its list is memory that is never freed,
// which leak checks report. Only one that checks its callers refuses a half-open connection.
void OfferBlocksTable(sqlite3* connection) {
  static const bool checks_callers = CompileOption("ENABLE_API_ARMOR").has_value();
  if (!checks_callers) return (void)AddBlocksTable(connection);
  const auto add =
      +[](sqlite3* opened, char**, const sqlite3_api_routines*) { return AddBlocksTable(opened); };
  sqlite3_auto_extension(reinterpret_cast<void (*)()>(add));
}

}  // namespace flashbuf::sqlite
