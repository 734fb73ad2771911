#include "tests/support/paths.h"

#include <fcntl.h>

#include <cstdlib>

#include "base/byte_io.h"
#include "base/host_file.h"

namespace flashbuf::testing {

TempDir::TempDir() {
  std::string name = std::filesystem::temp_directory_path() / "flashbuf-test-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) FailWithErrno("create", name);
  path_ = name;
}

TempDir::~TempDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path SourcePath(std::string_view relative) {
  return std::filesystem::path(FLASHBUF_SOURCE_DIR) / relative;
}

std::filesystem::path BuildPath(std::string_view relative) {
  const std::filesystem::path build = FLASHBUF_BUILD_DIR;
  const std::filesystem::path launcher = build / "emulated" / relative;
  return std::filesystem::exists(launcher) ? launcher : build / relative;
}

std::optional<std::filesystem::path> PublicTrace(std::string_view name) {
  std::filesystem::path path = std::filesystem::path(FLASHBUF_TRACES) / name;
  if (!std::filesystem::exists(path)) return std::nullopt;
  return path;
}

std::string ReadFile(const std::filesystem::path& path) {
  const HostFile file(path, O_RDONLY);
  std::string contents(file.Size(), '\0');
  contents.resize(file.Read(0, std::as_writable_bytes(std::span(contents))));
  return contents;
}

void WriteFile(const std::filesystem::path& path, std::string_view contents) {
  HostFile(path, O_WRONLY | O_CREAT | O_TRUNC).Write(0, AsBytes(contents));
}

}  // namespace flashbuf::testing
