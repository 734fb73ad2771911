#pragma once

#include <flashbuf/settings.h>

#include <filesystem>
#include <optional>
#include <string_view>

namespace flashbuf {

// The keys of a TOML file, checked, with their values as text. Values may go unquoted, `[headings]`
// only group keys, and an array becomes a comma-separated list. `name` is for messages.
[[nodiscard]] KeyValues ParseSettingsFile(std::string_view bytes, std::string_view name);
[[nodiscard]] KeyValues ReadSettingsFile(const std::filesystem::path& path);

// The file that FLASHBUF_CONFIG names, if any.
[[nodiscard]] std::optional<std::filesystem::path> EnvironmentSettingsFile();

}  // namespace flashbuf
