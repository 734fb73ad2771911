// What a process shows `flashbuf status` of each database that it has open.
//
// The records lie side by side in a memfd, which never reaches a disk and goes with its process.
// Others find it in /proc/PID/fd, so the kernel admits just those who may see the process's files.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>

namespace flashbuf::sqlite {

inline constexpr const char* kStatusFileName = "flashbuf-status";
inline constexpr std::size_t kRecordsInStatusFile = 1024;
// Any change to the record needs a new one.
inline constexpr std::uint64_t kStatusFormat = 0x31'73'75'74'61'74'73'66;

// The same for 32- and 64-bit programs. Text ends at its first zero, or with its array.
struct alignas(8) StatusRecord {
  std::uint64_t format = 0;  // kStatusFormat while the record is whole and in use.
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
  std::uint64_t opened_at_ms = 0;  // On the StatusClock.
  std::uint64_t disk_bytes_at_open = 0;
  std::uint64_t disk_flushes_at_open = 0;
  std::uint64_t is_buffering = 0;
  std::uint64_t hand_overs = 0;
  std::uint64_t buffered_commits = 0;
  std::uint64_t stock_commits = 0;
  std::uint64_t engine_bytes = 0;
  std::array<char, 40> disk{};  // For Disk::Named. Empty if the kernel has no count.
  std::array<char, 96> reason{};
  std::array<char, 800> path{};  // SQLite allows 512 bytes.

  bool operator==(const StatusRecord&) const = default;
};
static_assert(sizeof(StatusRecord) == 1024);

// One clock for all processes, which setting the date does not move.
[[nodiscard]] inline std::uint64_t StatusClock() {
  const auto now = std::chrono::steady_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

}  // namespace flashbuf::sqlite
