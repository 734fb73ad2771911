#pragma once

#include <string>
#include <vector>

namespace flashbuf::cli {

// Something that limits the saving.
struct Ailment {
  std::string id;  // For programs; docs/monitoring.md lists them.
  std::string finding;
  std::string remedy;
};

using Ailments = std::vector<Ailment>;

}  // namespace flashbuf::cli
