#include "integrations/preload/notes.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "integrations/preload/run_protocol.h"

namespace flashbuf::run {

void LeaveNote(const char* suffix, const char* file) {
  const char* folder = ::secure_getenv(kResultsVariable);
  if (*file == '\0') file = "/proc/self/exe";
  struct stat status {};
  if (folder == nullptr || ::stat(file, &status) != 0) return;
  std::array<char, NAME_MAX * 2> note{};
  const int length =
      std::snprintf(note.data(), note.size(), "%s/%jx-%jx%s", folder, std::uintmax_t{status.st_dev},
                    std::uintmax_t{status.st_ino}, suffix);
  if (length >= static_cast<int>(note.size()) || ::lstat(note.data(), &status) == 0) return;
  if (char* path = ::realpath(file, nullptr)) {
    // It fails if the program has outlived `flashbuf run`.
    [[maybe_unused]] const int ignored = ::symlink(path, note.data());
    std::free(path);
  }
}

}  // namespace flashbuf::run
