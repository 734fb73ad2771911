#include "vfs/sqlite/new_database.h"

#include <fcntl.h>

#include "settings/keys.h"
#include "vfs/sqlite/registry.h"

namespace flashbuf::sqlite {
namespace {

// Keys that are not ours belong to SQLite or to the application.
KeyValues KeysOfUri(const char* name) {
  KeyValues ours;
  for (int i = 0; const char* key = sqlite3_uri_key(name, i); ++i) {
    if (Settings::IsKey(key)) {
      ours.emplace_back(key, sqlite3_uri_parameter(name, key));
    } else if (const std::optional<std::string> meant = Settings::NearMiss(key)) {
      sqlite3_log(SQLITE_WARNING, "flashbuf: ignoring '%s'; did you mean '%s'?", key,
                  meant->c_str());
    }
  }
  return ours;
}

bool MayAskForImage(const KeyValues& keys) {
  return std::ranges::any_of(keys, [](const auto& typed) {
    const SettingKey* key = FindSettingKey(typed.first);  // None for `config`.
    return key == nullptr || key->name == "backend" || key->group >= KeyGroup::kDevice;
  });
}

// Makes an empty file if there is none, so that a wrong path is an error of the open.
bool IsOrBecomesEmpty(const char* name) {
  std::error_code error;
  if (std::filesystem::file_size(name, error) != 0 && !error) return false;
  try {
    return OpenLockable(name, O_RDWR | O_CREAT)->Size() == 0;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

std::unique_ptr<OpenFile> OpenDatabase(const char* name, int& flags) {
  Registry& registry = Registry::Get();
  const KeyValues keys = KeysOfUri(name);
  Settings settings = registry.defaults().With(keys);
  const bool may_create = (flags & SQLITE_OPEN_CREATE) != 0;
  if (may_create && settings.backend == Backend::kNand && !MayAskForImage(keys) &&
      registry.HasOrdinaryFile() && IsOrBecomesEmpty(name)) {
    return std::make_unique<NewDatabase>(name, std::move(settings));
  }
  std::unique_ptr<Connection> connection =
      registry.Connect(name, settings, may_create ? IfMissing::kCreate : IfMissing::kFail,
                       (flags & SQLITE_OPEN_READWRITE) == 0);
  if (connection->database().volume().read_only()) flags = AsReadOnly(flags);
  return connection;
}

std::unique_ptr<OpenFile> NewDatabase::Decide(const sqlite3* handle) {
  Registry& registry = Registry::Get();
  const std::vector<Connection*> others = registry.ConnectionsOf(handle);
  if (!others.empty()) settings_.backend = others.front()->database().store().backend;
  return registry.Connect(name_, settings_, IfMissing::kCreate, /*read_only=*/false);
}

}  // namespace flashbuf::sqlite
