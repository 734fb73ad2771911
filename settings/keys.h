// The one table of settings: parsing, printing, flags and help all come from it.
#pragma once

#include <flashbuf/settings.h>

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf {

inline constexpr std::string_view kConfigKey = "config";

enum class KeyGroup : std::uint8_t {
  kPool,
  kStore,   // Matters only where real data is kept.
  kDevice,  // The preset, its size and its FTL.
  kChip,    // Overrides one figure of the preset.
  kFault,
};

struct SettingKey {
  std::string_view name;
  KeyGroup group;
  std::string_view value_name;  // Such as SIZE.
  std::string_view help;
  std::function<void(Settings&, std::string_view value)> set;
  std::function<std::optional<std::string>(const Settings&)> get;  // Nothing if unset.
};

[[nodiscard]] const std::vector<SettingKey>& SettingKeys();
// Null if there is no such key. Letter case is ignored, and `-` equals `_`.
[[nodiscard]] const SettingKey* FindSettingKey(std::string_view name);
// Throws instead, listing the keys.
[[nodiscard]] const SettingKey& RequireSettingKey(std::string_view name);

}  // namespace flashbuf
