// The program and the libraries of this process, in the order of loading. A visitor runs under the
// loader's lock on that list, which is recursive: nothing is unloaded, and no other thread visits.
#pragma once

#include <link.h>

#include <cstddef>

namespace flashbuf::run {

template <typename Visit>
void ForEachLoaded(Visit visit) {
  const auto callback = [](dl_phdr_info* object, std::size_t, void* context) {
    (*static_cast<Visit*>(context))(*object);
    return 0;
  };
  ::dl_iterate_phdr(callback, &visit);
}

// Those loaded since the last call, and perhaps a few from before.
void ForEachNewlyLoaded(void (*visit)(const dl_phdr_info&));

}  // namespace flashbuf::run
