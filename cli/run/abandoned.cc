#include "cli/run/abandoned.h"

#include <flashbuf/error.h>

#include "cli/store/inspect.h"
#include "cli/store/open.h"

namespace flashbuf::cli {

void RecoverAbandoned(const Launched& launched, const Settings& settings,
                      const std::function<void(std::string_view)>& tell) {
  for (const nlohmann::ordered_json& report : launched.reports) {
    const std::string file = report.value("file", "");
    if (report["writers"] == report["releases"] || !std::filesystem::exists(file)) continue;
    tell(file + " was not closed, so the figures lack its last moments");
    try {
      if (IsSealed(file) && RecoverStore(file, settings)) {
        tell(file + " has been recovered from its log");
      }
    } catch (const Error& error) {
      tell(file + " was left as it is: " + error.what());
    }
  }
}

}  // namespace flashbuf::cli
