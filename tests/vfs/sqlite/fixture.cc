#include "tests/vfs/sqlite/fixture.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "base/byte_io.h"
#include "base/checksum.h"
#include "base/host_file.h"

namespace flashbuf::testing {
namespace {

void Noise(sqlite3_context* context, int /*count*/, sqlite3_value** values) {
  auto state = static_cast<std::uint64_t>(sqlite3_value_int64(values[0]));
  std::string text(sqlite3_value_int(values[1]), '\0');
  for (char& letter : text) {
    state = (state + 1) * 6364136223846793005U;
    state ^= state >> 29;
    letter = static_cast<char>('0' + (state >> 58));
  }
  sqlite3_result_text(context, text.data(), static_cast<int>(text.size()), SQLITE_TRANSIENT);
}

void VisitFile(sqlite3_context* context, int /*count*/, sqlite3_value** /*values*/) {
  sqlite3* const handle = sqlite3_context_db_handle(context);
  const char* const path = sqlite3_db_filename(handle, "main");
  if (path[0] == '\0') return;
  (void)HostFile(path, O_RDONLY);
  // The open returns a moment before the hand-over ends, and any call on the file waits for that.
  int unused = 0;
  sqlite3_file_control(handle, "main", SQLITE_FCNTL_EXTERNAL_READER, &unused);
}

std::string TextStat(sql::Database& database, const std::string& schema, const char* path) {
  const std::string stats = database.Text(fmt::format("PRAGMA {}.flashbuf_stats", schema));
  sql::Database reader(":memory:");
  return std::string(reader.Row("SELECT json_extract(?, ?)", stats, path).Text(0));
}

sql::Database OpenWithNoise(const std::string& uri) {
  sql::Database database(uri);
  sqlite3_create_function(database.handle(), "noise", 2, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                          nullptr, Noise, nullptr, nullptr);
  sqlite3_create_function(database.handle(), "visit", 0, SQLITE_UTF8, nullptr, VisitFile, nullptr,
                          nullptr);
  return database;
}

}  // namespace

std::string OurUri(const std::filesystem::path& path, const std::string& keys) {
  static const int registered = flashbuf_sqlite_register("host_sync=off", 0);
  EXPECT_EQ(registered, SQLITE_OK);
  ExplainFailuresOfChildren(flashbuf_sqlite_last_error);
  return sql::Uri(path, {{"vfs", "flashbuf"}}) + "&" + keys;
}

sql::Database OpenOurs(const std::filesystem::path& path, const std::string& keys) {
  return OpenWithNoise(OurUri(path, keys));
}

sql::Database OpenStock(const std::filesystem::path& path) {
  return OpenWithNoise(sql::Uri(path, {{"vfs", "unix"}}));
}

std::string ForEachNumber(std::int64_t count, const std::string& insert) {
  return fmt::format(
      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) {} FROM n;",
      count, insert);
}

std::string Fingerprint(sql::Database& database) {
  if (std::string verdict = database.Text("PRAGMA integrity_check"); verdict != "ok") {
    return verdict;
  }
  std::string script = "SELECT name, sql FROM sqlite_schema ORDER BY name;";
  for (const std::string& table :
       database.Rows("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name")) {
    script += "SELECT * FROM " + table + " ORDER BY 1;";
  }
  const std::vector<std::string> rows = database.Rows(script);
  std::uint64_t checksum = 0;
  for (const std::string& row : rows) checksum = Checksum(AsBytes(row), checksum);
  return fmt::format("{} rows, {:x}", rows.size(), checksum);
}

std::int64_t Stat(sql::Database& database, const std::string& path) {
  const std::string stats = database.Text("PRAGMA flashbuf_stats");
  return sql::Database(":memory:").Integer("SELECT json_extract(?, ?)", stats, "$." + path);
}

bool IsBuffering(sql::Database& database) {
  return TextStat(database, "main", "$.sharing.state") == "buffering";
}

std::string StockReasonOf(sql::Database& database) {
  return TextStat(database, "main", "$.sharing.reason");
}

bool WarmUp(sql::Database& database, const std::string& schema) {
  for (int commits = 0; commits < 600; ++commits) {
    if (commits % 8 == 0 && TextStat(database, schema, "$.sharing.state") == "buffering")
      return true;
    database.Execute(fmt::format("PRAGMA {}.user_version = {}", schema, commits));
  }
  return false;
}

sql::Database EveryMode::Open(const std::string& keys, const std::string& name) {
  sql::Database database = OpenOurs(dir_ / name, GetParam().keys + "&pool=64k&" + keys);
  database.Execute("PRAGMA journal_mode=" + GetParam().journal);
  if (GetParam().is_shared) {
    EXPECT_TRUE(WarmUp(database)) << StockReasonOf(database);
  }
  return database;
}

std::vector<Mode> AloneModes() {
  return {{"NandWal", "capacity=64m", "wal"},
          {"NandRollback", "capacity=64m", "delete"},
          {"FileWal", "backend=file&sharing=exclusive", "wal"},
          {"FileRollback", "backend=file&sharing=exclusive", "delete"}};
}

std::vector<Mode> SharedModes() {
  return {{"SharedWal", "backend=file", "wal", true},
          {"SharedRollback", "backend=file", "delete", true}};
}

std::vector<Mode> AllModes() {
  std::vector<Mode> modes = AloneModes();
  for (const Mode& mode : SharedModes()) modes.push_back(mode);
  return modes;
}

}  // namespace flashbuf::testing
