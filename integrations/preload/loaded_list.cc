#include "integrations/preload/loaded_list.h"

#include <cstdint>
#include <utility>

namespace flashbuf::run {

void ForEachNewlyLoaded(void (*visit)(const dl_phdr_info&)) {
  static std::uint64_t loads_seen = 0;  // Guarded by the loader's lock.
  std::uint64_t new_loads = 0;
  std::uint64_t remaining = 0;
  ForEachLoaded([&](const dl_phdr_info& object) {
    if (remaining == 0) {  // This is the first.
      new_loads = object.dlpi_adds - std::exchange(loads_seen, object.dlpi_adds);
      ForEachLoaded([&](const dl_phdr_info&) { ++remaining; });
    }
    if (remaining-- <= new_loads) visit(object);
  });
}

}  // namespace flashbuf::run
