#pragma once

#include <filesystem>

namespace flashbuf::bench {

// Where the program looks for its own libraries, in this order. Both follow from its own path, so
// that an installed tree can be moved.
struct LibraryFolders {
  std::filesystem::path beside;  // As in the build folder.
  std::filesystem::path installed;
};

[[nodiscard]] inline LibraryFolders FindLibraryFolders() {
  const auto beside = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  return {beside, (beside / FLASHBUF_LIBDIR_FROM_BINDIR).lexically_normal()};
}

}  // namespace flashbuf::bench
