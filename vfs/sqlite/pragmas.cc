#include "vfs/sqlite/pragmas.h"

#include <nlohmann/json.hpp>

#include "base/parse.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/registry.h"

namespace flashbuf::sqlite {
namespace {

std::string StatsPragma(Database& database) {
  LogStats log;
  Result result = database.Measure(&log);
  result.disk = database.disk_meter().Read();
  nlohmann::ordered_json json = ToJson(result);
  if (database.settings().io == IoMode::kBuffered) {
    json["log"] = {{"commits", log.commits},          {"commit_bytes", log.commit_bytes},
                   {"live_bytes", log.live_bytes},    {"bound", log.bound},
                   {"dirty_pages", log.dirty_pages},  {"parked_pages", log.parked_pages},
                   {"parked_bytes", log.parked_bytes}};
  }
  return json.dump();
}

std::string PolicyPragma(Database& database, const char* value) {
  if (database.settings().io == IoMode::kStock) {
    throw Error(ErrorKind::kInvalidArgument, "io=stock has no pool and no policy");
  }
  BufferFigures& figures = database.sharing().figures();
  const Sharing::Call call(database.sharing());
  if (value != nullptr) figures.SetPolicy(value, call.buffer() ? &call.buffer()->file : nullptr);
  return figures.policy();
}

std::string AnswerPragma(Database& database, const char* name, const char* value) {
  switch (
      ParseChoice("pragma", name, {"flashbuf_stats", "flashbuf_policy", "flashbuf_checkpoint"})) {
    case 0:
      return StatsPragma(database);
    case 1:
      return PolicyPragma(database, value);
    default:
      database.sharing().Checkpoint();
      return "ok";
  }
}

// With no schema's name the pragma holds for all of them, though only the main file is told. That
// cannot be told from `main.`, so the others are wiped either way, and never stop for it.
void FollowSecureDelete(Connection& connection, const char* value) {
  const std::string word = NormalName(value);
  const bool wipes =
      std::atoi(value) != 0 || word == "on" || word == "yes" || word == "true" || word == "fast";
  connection.SetWiping(wipes);
  const std::vector<Connection*> all = Registry::Get().ConnectionsOf(connection.handle);
  if (!wipes || all.empty() || all.front() != &connection) return;
  for (Connection* attached : all) attached->SetWiping(true);
}

}  // namespace

int RunPragma(Connection& connection, char** result_name_value) {
  const char* name = result_name_value[1];
  const char* value = result_name_value[2];
  constexpr std::string_view kOurs = "flashbuf_";
  const bool is_ours = sqlite3_strnicmp(name, kOurs.data(), kOurs.size()) == 0;
  if (!is_ours && (value == nullptr || sqlite3_stricmp(name, "secure_delete") != 0)) {
    return SQLITE_NOTFOUND;
  }
  std::string answer;
  const int code = Guarded(SQLITE_ERROR, [&] {
    if (!is_ours) return FollowSecureDelete(connection, value);
    answer = AnswerPragma(connection.database(), name, value);
  });
  if (!is_ours && code == SQLITE_OK) return SQLITE_NOTFOUND;
  result_name_value[0] = sqlite3_mprintf("%s", code == SQLITE_OK ? answer.c_str() : LastError());
  return code;
}

}  // namespace flashbuf::sqlite
