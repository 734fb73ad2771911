#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace flashbuf::testing {

// A fresh directory, removed with its contents at the end of the scope.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path operator/(std::string_view name) const {
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

[[nodiscard]] std::filesystem::path SourcePath(std::string_view relative);
// For a program that was built for another processor, a script that starts it in the emulator.
[[nodiscard]] std::filesystem::path BuildPath(std::string_view relative);
// One of the public traces, if they are at hand. Skip the test otherwise.
[[nodiscard]] std::optional<std::filesystem::path> PublicTrace(std::string_view name);

[[nodiscard]] std::string ReadFile(const std::filesystem::path& path);
void WriteFile(const std::filesystem::path& path, std::string_view contents);

}  // namespace flashbuf::testing
