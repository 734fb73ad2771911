#include "cli/flags/sweep.h"

#include <algorithm>

#include "base/parse.h"
#include "cli/flags/output.h"
#include "cli/flags/settings_flags.h"

namespace flashbuf::cli {

std::vector<Flag> SweepFlags(const SweepRules& rules) {
  std::vector<Flag> flags;
  for (Flag& flag : SettingsFlags(rules.defaults, rules.without)) {
    const bool is_pool = flag.name == "pool";
    flag.list = is_pool || flag.name == "policy" || flag.name == "ftl";
    if (flag.list) {
      flag.value_name += ",...";
      flag.help.insert(flag.help.rfind(" ["),
                       is_pool ? ", or a share of the data such as 10%" : "; or all");
    } else if (rules.lists_parked && flag.name == "parked") {
      flag.list = true;
      flag.value_name += ",...";
    }
    const auto is_this = [&](std::string_view key) { return NormalName(key) == flag.name; };
    if (std::ranges::any_of(rules.unused, is_this)) flag.group.clear();
    flags.push_back(flag);
    if (is_pool) {
      flags.push_back(
          {"frames", "N,...", "The pool in pages, in place of --pool", flag.group, true});
    }
  }
  return flags;
}

std::vector<Combination> Combinations(const Arguments& arguments, const SweepRules& rules) {
  static_cast<void>(ChosenFormat(arguments));  // A wrong call should not wait for the run to end.
  return bench::Combinations(GivenSettings(arguments), arguments.Text("frames"), rules);
}

}  // namespace flashbuf::cli
