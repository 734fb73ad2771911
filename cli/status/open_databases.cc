#include "cli/status/open_databases.h"

#include <fcntl.h>
#include <flashbuf/error.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/disk.h"
#include "cli/processes/processes.h"
#include "vfs/sqlite/status_record.h"

namespace flashbuf::cli {
namespace {

using sqlite::StatusRecord;

constexpr int kTriesForASteadyRecord = 4;

// The process may put a pipe or a device in its place at any moment, and opening those has effects.
// So the file is first pinned without being opened.
std::optional<HostFile> OpenStatusFile(const std::filesystem::path& link) {
  std::error_code gone;
  if (std::filesystem::read_symlink(link, gone) !=
      fmt::format("/memfd:{} (deleted)", sqlite::kStatusFileName)) {
    return std::nullopt;
  }
  const HostFile pinned(link, O_PATH);
  struct stat file {};
  struct statfs file_system {};
  if (::fstat(pinned.descriptor(), &file) != 0 || !S_ISREG(file.st_mode) || file.st_nlink != 0 ||
      ::fstatfs(pinned.descriptor(), &file_system) != 0 || file_system.f_type != TMPFS_MAGIC) {
    return std::nullopt;
  }
  return HostFile(fmt::format("/proc/self/fd/{}", pinned.descriptor()), O_RDONLY | O_NONBLOCK);
}

// Copied and not mapped, as the file may shrink. A copy can catch a change half made, so each
// record is read until two copies agree, which they may never do while its counters race.
std::vector<StatusRecord> ReadStatusRecords(const HostFile& file) {
  std::vector<StatusRecord> records(sqlite::kRecordsInStatusFile);
  records.resize(file.Read(0, std::as_writable_bytes(std::span(records))) / sizeof(StatusRecord));
  for (std::size_t index = 0; index < records.size(); ++index) {
    for (int tries = 0; records[index].format != 0 && tries < kTriesForASteadyRecord; ++tries) {
      StatusRecord again;
      (void)file.Read(index * sizeof again, std::as_writable_bytes(std::span(&again, 1)));
      if (std::exchange(records[index], again) == again) break;
    }
  }
  std::erase_if(records, [](const auto& record) { return record.format != sqlite::kStatusFormat; });
  return records;
}

// Up to the first zero, with U+FFFD for what is not UTF-8.
std::string ValidText(std::span<const char> field) {
  const nlohmann::json raw = std::string(field.begin(), std::ranges::find(field, '\0'));
  return nlohmann::json::parse(raw.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

std::optional<DiskStats> DiskSinceOpen(const StatusRecord& record) {
  const std::optional<Disk> disk = Disk::Named(ValidText(record.disk));
  if (!disk) return std::nullopt;
  const auto counts = disk->Since({record.disk_bytes_at_open, record.disk_flushes_at_open});
  if (!counts) return std::nullopt;
  return DiskStats{counts->bytes_written, counts->flushes, disk->source()};
}

OpenDatabase DatabaseOfRecord(pid_t pid, const StatusRecord& record) {
  const std::uint64_t now = sqlite::StatusClock();
  const std::uint64_t milliseconds = now > record.opened_at_ms ? now - record.opened_at_ms : 1;
  return {.pid = pid,
          .program = ValidText(ProgramName(pid)),
          .file = ValidText(record.path),
          .identity = {record.device, record.inode},
          .seconds = static_cast<double>(milliseconds) / 1000,
          .is_buffering = record.is_buffering != 0,
          .reason = ValidText(record.reason),
          .hand_overs = record.hand_overs,
          .buffered_commits = record.buffered_commits,
          .stock_commits = record.stock_commits,
          .engine_bytes = record.engine_bytes,
          .disk = DiskSinceOpen(record)};
}

}  // namespace

std::vector<OpenDatabase> ListOpenDatabases() {
  std::vector<OpenDatabase> databases;
  std::vector<FileIdentity> seen;  // A child has its parent's descriptors for a moment.
  ForEachDescriptor([&](pid_t pid, const std::filesystem::path& link) {
    try {
      const std::optional<HostFile> file = OpenStatusFile(link);
      if (!file || std::ranges::count(seen, file->Identity()) > 0) return;
      seen.push_back(file->Identity());
      for (const StatusRecord& record : ReadStatusRecords(*file)) {
        databases.push_back(DatabaseOfRecord(pid, record));
      }
    } catch (const Error&) {
      // The process has closed it, or ended.
    }
  });
  std::ranges::stable_sort(databases, {}, [](const OpenDatabase& database) {
    return std::tie(database.pid, database.file, database.seconds);
  });
  return databases;
}

nlohmann::ordered_json StatusJson(const OpenDatabase& database, const Card& card) {
  nlohmann::ordered_json json = {{"pid", database.pid},
                                 {"program", database.program},
                                 {"file", database.file},
                                 {"seconds", database.seconds},
                                 {"engine_bytes", database.engine_bytes},
                                 {"sharing",
                                  {{"state", database.is_buffering ? "buffering" : "stock"},
                                   {"reason", database.reason},
                                   {"hand_overs", database.hand_overs},
                                   {"buffered_commits", database.buffered_commits},
                                   {"stock_commits", database.stock_commits}}}};
  if (!database.disk) return json;
  json["disk"] = ToJson(*database.disk);
  const std::uint64_t bytes = database.disk->bytes_written;
  if (bytes > 0) json["life"] = LifeOf(card, bytes, database.seconds);
  return json;
}

}  // namespace flashbuf::cli
