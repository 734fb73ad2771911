#pragma once

#include <functional>

#include "cli/run/launch.h"

namespace flashbuf::cli {

// A killed program leaves ordinary databases that stock SQLite refuses until they are recovered.
// `tell` is given what became of each.
void RecoverAbandoned(const Launched& launched, const Settings& settings,
                      const std::function<void(std::string_view)>& tell);

}  // namespace flashbuf::cli
