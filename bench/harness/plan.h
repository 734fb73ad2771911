#pragma once

#include <flashbuf/settings.h>

#include <filesystem>
#include <string>

namespace flashbuf::bench {

// What every run of a comparison shares.
struct Plan {
  std::uint64_t transactions = 0;
  std::uint64_t threads = 1;
  std::uint64_t seed = 1;
  std::string synchronous = "full";
  std::string journal_mode = "wal";          // The baselines always use WAL.
  std::uint64_t sqlite_cache = 2000 * kKiB;  // For each connection. This is SQLite's default.
  std::optional<std::uint64_t> mmap_size;    // Unset: SQLite's default.
  bool same_cache = false;                   // Stock does not get the pool's RAM.
  std::uint64_t repeat = 1;
  bool timed = false;        // Wall time matters, so runs take turns.
  bool counts_disk = false;  // The kernel's count for `directory` matters, so they do too.
  bool aged = true;
  std::filesystem::path directory;  // Where the scratch directory is made.
};

// One row of a comparison.
struct Trial {
  enum class Role : std::uint8_t {
    kBaseline,   // The engine's own I/O, on the same device.
    kNative,     // SQLite's own VFS, which only the clock and the kernel can measure.
    kCandidate,  // What the user asked for.
  };

  Role role = Role::kCandidate;
  Settings settings;
};

}  // namespace flashbuf::bench
