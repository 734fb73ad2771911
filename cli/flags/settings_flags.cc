#include "cli/flags/settings_flags.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/parse.h"
#include "settings/keys.h"
#include "settings/settings_file.h"

namespace flashbuf::cli {
namespace {

const char* GroupHeading(KeyGroup group) {
  if (group == KeyGroup::kChip) return "Chip, in place of the preset's figures";
  return group == KeyGroup::kFault ? "Faults" : "Settings";
}

std::optional<std::string> DefaultText(const SettingKey& key, const KeyValues& defaults) {
  const auto own = std::ranges::find(defaults, key.name, &KeyValues::value_type::first);
  if (own != defaults.end()) return own->second;
  if (key.group == KeyGroup::kChip || key.group == KeyGroup::kFault) return std::nullopt;
  return key.get(Settings());
}

}  // namespace

std::vector<Flag> SettingsFlags(const KeyValues& defaults,
                                const std::vector<std::string_view>& without) {
  std::vector<Flag> flags = {
      {std::string(kConfigKey), "FILE", "A TOML file of settings; flags override it", "Settings"}};
  for (const SettingKey& key : SettingKeys()) {
    if (std::ranges::find(without, key.name) != without.end()) continue;
    const std::optional<std::string> fallback = DefaultText(key, defaults);
    flags.push_back({NormalName(key.name), std::string(key.value_name),
                     fallback ? fmt::format("{} [{}]", key.help, *fallback) : std::string(key.help),
                     GroupHeading(key.group)});
  }
  return flags;
}

void AddSettingsFiles(const std::vector<Flag>& accepted, Arguments& arguments) {
  const auto accepts = [&](std::string_view name) {
    return std::ranges::find(accepted, name, &Flag::name) != accepted.end();
  };
  if (!accepts(kConfigKey)) return;
  const auto fill_gaps_from = [&](const std::filesystem::path& path) {
    for (const auto& [key, value] : ReadSettingsFile(path)) {
      const std::string flag = NormalName(key);
      const bool replaced_by_frames = flag == "pool" && arguments.Has("frames");
      if (accepts(flag) && !replaced_by_frames) arguments.flags.emplace(flag, value);
    }
  };
  if (const auto named = arguments.flags.extract(std::string(kConfigKey))) {
    fill_gaps_from(named.mapped());
  }
  if (const auto path = EnvironmentSettingsFile()) fill_gaps_from(*path);
}

KeyValues GivenSettings(const Arguments& arguments) {
  KeyValues keys;
  for (const auto& [flag, value] : arguments.flags) {
    if (const SettingKey* key = FindSettingKey(flag)) keys.emplace_back(key->name, value);
  }
  return keys;
}

Settings ChosenSettings(const Arguments& arguments, const KeyValues& defaults) {
  return Settings().With(defaults).With(GivenSettings(arguments));
}

}  // namespace flashbuf::cli
