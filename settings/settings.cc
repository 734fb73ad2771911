#include <flashbuf/settings.h>
#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/fail.h"
#include "base/parse.h"
#include "settings/keys.h"
#include "settings/settings_file.h"

namespace flashbuf {
namespace {

std::vector<std::string_view> AllKeyNames() {
  std::vector<std::string_view> names = {kConfigKey};
  for (const SettingKey& key : SettingKeys()) names.push_back(key.name);
  return names;
}

// Insertions, deletions, replacements and swaps of neighbours that turn `from` into `to`.
std::size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> older(to.size() + 1);
  std::vector<std::size_t> old(to.size() + 1);
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= from.size(); ++i) {
    older = std::exchange(old, row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      const std::size_t replaced = old[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1);
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, replaced});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

void ApplyKey(std::string_view name, const std::string& value, Settings& settings) {
  const SettingKey& key = RequireSettingKey(name);
  key.set(settings, value);
  if (key.group == KeyGroup::kChip) {
    std::erase_if(settings.chip_overrides, [&](const auto& old) { return old.first == key.name; });
    settings.chip_overrides.emplace_back(key.name, value);
  } else if (key.name == "device") {
    for (const auto& [figure, text] : settings.chip_overrides) {
      RequireSettingKey(figure).set(settings, text);
    }
  }
}

void ApplyFile(const std::filesystem::path& path, Settings& settings) {
  for (const auto& [name, value] : ReadSettingsFile(path)) {
    try {
      ApplyKey(name, value, settings);
    } catch (const Error& error) {
      Fail(error.kind(), "{}: {}", path.string(), error.what());
    }
  }
}

}  // namespace

const SettingKey& RequireSettingKey(std::string_view name) {
  if (const SettingKey* key = FindSettingKey(name)) return *key;
  if (NormalName(name) == kConfigKey) {
    Fail(ErrorKind::kInvalidArgument, "one settings file cannot name another");
  }
  const std::optional<std::string> near = Settings::NearMiss(name);
  Fail(ErrorKind::kInvalidArgument, "unknown setting '{}'{}; choose from: {}", name,
       near ? fmt::format(" (did you mean {}?)", *near) : "", fmt::join(AllKeyNames(), ", "));
}

Settings Settings::Parse(std::string_view text) {
  KeyValues keys;
  for (const std::string_view pair : Split(text, '&')) {
    if (Trim(pair).empty()) continue;
    const std::size_t equals = pair.find('=');
    if (equals == std::string_view::npos) {
      Fail(ErrorKind::kInvalidArgument, "'{}': write settings as in policy=lru&pool=64MiB", pair);
    }
    keys.emplace_back(Trim(pair.substr(0, equals)), Trim(pair.substr(equals + 1)));
  }
  return From(keys);
}

Settings Settings::From(const KeyValues& keys) {
  Settings settings;
  if (const auto path = EnvironmentSettingsFile()) ApplyFile(*path, settings);
  return settings.With(keys);
}

Settings Settings::With(const KeyValues& keys) const {
  Settings settings = *this;
  for (const auto& [name, value] : keys) {
    if (NormalName(name) == kConfigKey) ApplyFile(value, settings);
  }
  for (const auto& [name, value] : keys) {
    if (NormalName(name) != kConfigKey) ApplyKey(name, value, settings);
  }
  return settings;
}

KeyValues Settings::ToKeyValues() const {
  KeyValues keys;
  for (const SettingKey& key : SettingKeys()) {
    if (auto value = key.get(*this)) keys.emplace_back(key.name, std::move(*value));
  }
  return keys;
}

bool Settings::IsKey(std::string_view key) {
  return NormalName(key) == kConfigKey || FindSettingKey(key) != nullptr;
}

std::optional<std::string> Settings::NearMiss(std::string_view key) {
  if (IsKey(key)) return std::nullopt;
  const std::string typed = NormalName(key);
  for (const std::string_view name : AllKeyNames()) {
    // Any two letters are a slip or two away from `io` and `gc`.
    const std::size_t slips = name.size() < 3 ? 0 : name.size() < 8 ? 1 : 2;
    if (typed.size() <= name.size() + slips && EditDistance(typed, NormalName(name)) <= slips) {
      return std::string(name);
    }
  }
  return std::nullopt;
}

}  // namespace flashbuf
