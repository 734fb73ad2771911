// What the file of a program or library shows. A file that cannot be read shows nothing.
#pragma once

#include <filesystem>
#include <string>

namespace flashbuf::cli {

// The file that the kernel runs for a command: found on PATH, and for a script its interpreter.
// Empty if there is none.
[[nodiscard]] std::filesystem::path ExecutableOf(const std::string& command);

[[nodiscard]] bool IsStaticallyLinked(const std::filesystem::path& program);
// By a setuid or setgid bit, or file capabilities, if we start it. The loader then drops
// LD_PRELOAD.
[[nodiscard]] bool ChangesPrivileges(const std::filesystem::path& program);
// Even if it is stripped.
[[nodiscard]] bool ContainsSqlite(const std::filesystem::path& file);

}  // namespace flashbuf::cli
