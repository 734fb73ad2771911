#include "integrations/preload/redirect.h"

#include "integrations/preload/loaded_list.h"
#include "integrations/preload/loaded_object.h"
#include "integrations/preload/notes.h"
#include "integrations/preload/run_protocol.h"

namespace flashbuf::run {
namespace {

std::uintptr_t Address(const void* function) { return reinterpret_cast<std::uintptr_t>(function); }

bool IsAnyRedirected(std::span<const Redirection> functions) {
  bool found = false;
  ForEachLoaded([&](const dl_phdr_info& object) {
    for (const Redirection& function : functions) {
      found |= LoadedObject(object).Exported(function.name) == Address(function.stand_in);
    }
  });
  return found;
}

bool Redirect(const dl_phdr_info& library, const Redirection& function) {
  const LoadedObject sqlite(library);
  const std::uintptr_t real = sqlite.Exported(function.name);
  if (real == 0) return true;                      // It was compiled without this one.
  *function.real = reinterpret_cast<void*>(real);  // NOLINT(performance-no-int-to-ptr)
  bool done = sqlite.Export(function.name, Address(function.stand_in));
  // The modules that came with it are bound already.
  ForEachLoaded([&](const dl_phdr_info& object) {
    if (!done || object.dlpi_phdr == library.dlpi_phdr) return;
    done = LoadedObject(object).Rebind(function.name, real, Address(function.stand_in));
  });
  return done;
}

}  // namespace

void RedirectIfSqlite(const dl_phdr_info& library, std::span<const Redirection> functions) {
  const bool is_program = *library.dlpi_name == '\0';  // Its own calls would pass us by.
  if (is_program || LoadedObject(library).Exported("sqlite3_load_extension") == 0) return;
  if (IsAnyRedirected(functions)) return;
  for (const Redirection& function : functions) {
    if (!Redirect(library, function)) return LeaveNote(kProtectedSuffix, library.dlpi_name);
  }
}

}  // namespace flashbuf::run
