#include "settings/settings_file.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <set>
#include <system_error>

#include "base/fail.h"
#include "base/parse.h"
#include "base/text_decoder.h"
#include "settings/keys.h"

namespace flashbuf {
namespace {

constexpr std::size_t kMaxSettingsFile = 256 * kKiB;
constexpr std::size_t kMaxSettingsLine = 1024;

bool IsTomlValue(std::string_view text) {
  try {
    return !toml::parse(fmt::format("value = {}", text)).empty();
  } catch (const toml::parse_error&) {
    return false;
  }
}

// Quotes a value such as 64MiB, and drops a comment, which may be in a legacy encoding.
std::string AsTomlLine(std::string_view line) {
  const std::string_view code = line.substr(0, line.find('#'));
  if (code.find_first_of("\"'") != std::string_view::npos) return std::string(line);
  const std::size_t equals = code.find('=');
  if (equals == std::string_view::npos) return std::string(code);
  const std::string_view value = Trim(code.substr(equals + 1));
  if (value.empty() || value.starts_with('[') || IsTomlValue(value)) return std::string(code);
  return fmt::format("{}= '{}'", code.substr(0, equals), value);
}

std::string AsToml(std::string_view bytes, std::string_view name) {
  std::string text = DecodeText(bytes);
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";  // As pasted from a web page.
  for (std::size_t at = 0; (at = text.find(kNoBreakSpace, at)) != std::string::npos;) {
    text.replace(at, kNoBreakSpace.size(), "  ");
  }
  std::string toml;
  std::size_t number = 0;
  for (const std::string_view line : Split(text, '\n')) {
    ++number;
    if (line.size() > kMaxSettingsLine) {
      Fail(ErrorKind::kInvalidArgument, "{}: line {} is longer than {} bytes", name, number,
           kMaxSettingsLine);
    }
    toml += AsTomlLine(Trim(line)) + '\n';
  }
  return toml;
}

std::optional<std::string> ValueText(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* count = node.as_integer()) return fmt::to_string(count->get());
  if (const auto* number = node.as_floating_point()) return fmt::to_string(number->get());
  if (const auto* on = node.as_boolean()) return on->get() ? "on" : "off";
  const toml::array* array = node.as_array();
  if (array == nullptr) return std::nullopt;
  std::vector<std::string> items;
  for (const toml::node& item : *array) {
    const std::optional<std::string> text = ValueText(item);
    if (!text) return std::nullopt;
    items.push_back(*text);
  }
  return fmt::format("{}", fmt::join(items, ","));
}

void CollectKeys(const toml::table& table, std::string_view name, KeyValues& keys) {
  for (const auto& [key, node] : table) {
    if (const toml::table* group = node.as_table()) {
      CollectKeys(*group, name, keys);
    } else if (const std::optional<std::string> text = ValueText(node)) {
      keys.emplace_back(key.str(), *text);
    } else {
      Fail(ErrorKind::kInvalidArgument, "{}: line {}: {} must be a number or text", name,
           node.source().begin.line, key.str());
    }
  }
}

}  // namespace

KeyValues ParseSettingsFile(std::string_view bytes, std::string_view name) {
  if (bytes.size() > kMaxSettingsFile) {
    Fail(ErrorKind::kInvalidArgument, "{}: a settings file may be at most {}", name,
         FormatSize(kMaxSettingsFile));
  }
  KeyValues keys;
  try {
    CollectKeys(toml::parse(AsToml(bytes, name)), name, keys);
  } catch (const toml::parse_error& error) {
    Fail(ErrorKind::kInvalidArgument, "{}: line {}: {}; write each setting as in pool = \"64MiB\"",
         name, error.source().begin.line, error.description());
  }
  try {
    std::set<std::string_view> seen;
    for (auto& [key, value] : keys) {
      key = RequireSettingKey(key).name;
      if (!seen.insert(key).second) Fail(ErrorKind::kInvalidArgument, "{} is set twice", key);
    }
  } catch (const Error& error) {
    Fail(error.kind(), "{}: {}", name, error.what());
  }
  return keys;
}

KeyValues ReadSettingsFile(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);  // Not HostFile: this may be a pipe.
  std::string bytes(kMaxSettingsFile + 1, '\0');
  if (file) file.read(bytes.data(), std::ssize(bytes));
  if (!file.is_open() || file.bad()) {
    Fail(ErrorKind::kInvalidArgument, "cannot read the settings file {}: {}", path.string(),
         std::generic_category().message(errno));
  }
  bytes.resize(file.gcount());
  return ParseSettingsFile(bytes, path.string());
}

std::optional<std::filesystem::path> EnvironmentSettingsFile() {
  const char* const path = std::getenv("FLASHBUF_CONFIG");
  if (path == nullptr || *path == '\0') return std::nullopt;
  return path;
}

}  // namespace flashbuf
