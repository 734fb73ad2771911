#include "bench/python/keywords.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/replay/comparison.h"
#include "bench/trace/trace_options.h"
#include "settings/keys.h"
#include "settings/settings_file.h"

namespace flashbuf::python {
namespace {

template <typename Names>
bool IsAmong(std::string_view name, const Names& names) {
  return std::ranges::find(names, name) != names.end();
}

std::string AsKeyword(std::string_view name) {
  std::string keyword(name);
  std::ranges::replace(keyword, '-', '_');
  return keyword;
}

std::vector<std::string> ReplayKeywords() {
  std::vector<std::string> keywords = {std::string(kConfigKey)};
  for (const std::string_view name : bench::kReplayOptionNames) keywords.push_back(AsKeyword(name));
  for (const std::string_view name : bench::kReadOptionNames) keywords.push_back(AsKeyword(name));
  const bench::SweepRules rules = bench::ReplayRules();
  for (const SettingKey& key : SettingKeys()) {
    if (!IsAmong(key.name, rules.without)) keywords.emplace_back(key.name);
  }
  return keywords;
}

void AddDefaultsOfFile(const std::filesystem::path& path, bench::SweepRules& rules) {
  for (const auto& [name, value] : ReadSettingsFile(path)) {
    const std::string_view key = RequireSettingKey(name).name;
    if (!IsAmong(key, rules.without)) rules.defaults.emplace_back(key, value);
  }
}

}  // namespace

std::string CheckedBackend(const KeyValues& keywords) {
  Settings settings{.backend = Backend::kFile};
  if (const auto path = EnvironmentSettingsFile()) {
    settings = settings.With({{std::string(kConfigKey), *path}});
  }
  settings = settings.With(keywords);
  if (bench::IsOfflinePolicy(settings.policy)) {
    Fail(ErrorKind::kInvalidArgument, "policy {} needs the future, so only replay can run it",
         settings.policy);
  }
  return RequireSettingKey("backend").get(settings).value_or("");
}

bench::ReplayPlan PlanOfKeywords(const KeyValues& keywords, std::vector<std::string> guests,
                                 bool reads_file) {
  bench::SweepRules rules = bench::ReplayRules();
  rules.guests = std::move(guests);
  if (const auto path = EnvironmentSettingsFile()) AddDefaultsOfFile(*path, rules);

  const std::vector<std::string> known = ReplayKeywords();
  KeyValues settings;
  bench::OptionTexts options;
  for (const auto& [keyword, value] : keywords) {
    const std::string name = NormalName(keyword);
    if (!IsAmong(AsKeyword(name), known)) {
      Fail(ErrorKind::kInvalidArgument, "replay has no option '{}'; choose from: {}", keyword,
           fmt::join(known, ", "));
    }
    if (!reads_file && IsAmong(name, bench::kReadOptionNames)) {
      Fail(ErrorKind::kInvalidArgument, "{} applies only to a trace in a file", keyword);
    }
    if (name == kConfigKey) {
      AddDefaultsOfFile(value, rules);
    } else if (const SettingKey* key = FindSettingKey(name)) {
      settings.emplace_back(key->name, value);
    } else {
      options[name] = value;
    }
  }
  return bench::PlanReplay(bench::Combinations(settings, bench::TextOf(options, "frames"), rules),
                           options);
}

std::string WithKeywordsForFlags(std::string message) {
  for (const std::string& keyword : ReplayKeywords()) {
    const std::string flag = "--" + NormalName(keyword);
    for (auto at = message.find(flag); at != std::string::npos; at = message.find(flag, at + 1)) {
      const bool starts_word = at == 0 || message[at - 1] == ' ';
      if (starts_word) message.replace(at, flag.size(), keyword);
    }
  }
  return message;
}

}  // namespace flashbuf::python
