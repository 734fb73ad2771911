#include "cli/doctor/doctor.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "base/fail.h"
#include "base/kernel_text.h"
#include "cli/doctor/file_system.h"
#include "cli/processes/holders.h"
#include "cli/processes/processes.h"
#include "cli/status/open_databases.h"
#include "nandsim/chip/image.h"
#include "vfs/commit/log_files.h"
#include "vfs/mount/server.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/lease.h"
#include "vfs/sqlite/stock_reason.h"

namespace flashbuf::cli {
namespace {

using sqlite::StockReason;

// A reason to stay stock that lasts until someone acts.
struct Cure {
  StockReason reason;
  std::string_view id;
  std::string_view remedy;
};

constexpr std::array<Cure, 11> kCures = {{
    {StockReason::kHardLinks, "hard-links",
     "Remove the other links, through which the log could not be found after a crash."},
    {StockReason::kMountedAlone, "bind-mount",
     "Make the bind mount of the whole folder, so that the log stays with the database."},
    {StockReason::kUnwritableFolder, "unwritable-folder",
     "Let the program's user make files there, for the log."},
    {StockReason::kNotOwner, "not-owner",
     "Run the program as the file's owner, or with CAP_LEASE; or chown the file."},
    {StockReason::kNoLeases, "no-leases",
     "Check that `sysctl fs.leases-enable` is 1. Otherwise use a local file system, or "
     "sharing=exclusive if nothing else opens the file."},
    {StockReason::kReadOnly, "read-only", "Let the program's user write it."},
    {StockReason::kNoLocks, "no-locks", "Take nolock=1 out of the program's URI."},
    {StockReason::kSecureDelete, "secure-delete",
     "Take PRAGMA secure_delete out of the program, if deleted data may stay a while in the log."},
    {StockReason::kTransformed, "transformed",
     "None, if it is encrypted or has checksums. Otherwise it is not a SQLite database."},
    {StockReason::kStockIo, "stock-io", "Take io=stock out of the program's settings."},
    {StockReason::kMoved, "moved", "Restart the program."},
}};

// `reason` is in the words of Describe. Each is added once.
void AddIfLasting(std::string_view reason, Ailments& found) {
  for (const Cure& cure : kCures) {
    if (Describe(cure.reason) != reason || std::ranges::count(found, cure.id, &Ailment::id) > 0) {
      continue;
    }
    found.push_back({std::string(cure.id), fmt::format("Nothing is buffered, as {}.", reason),
                     std::string(cure.remedy)});
  }
}

void AddIfLasting(StockReason reason, Ailments& found) { AddIfLasting(Describe(reason), found); }

void AddHolder(const std::string& who, Ailments& found) {
  found.push_back({"kept-open",
                   who + " keeps the file open. No other program can buffer it meanwhile.",
                   "Have it close the file between uses; or, if it is the one writer, run it under "
                   "flashbuf; or serve the folder with `flashbuf mount`."});
}

void ExamineHolders(const std::filesystem::path& file, const Holders& holders, Ailments& found) {
  std::vector<OpenDatabase> ours = ListOpenDatabases();
  std::erase_if(ours, [identity = IdentityOf(file)](const OpenDatabase& database) {
    return database.identity != identity;
  });
  for (const OpenDatabase& database : ours) AddIfLasting(database.reason, found);
  for (const auto& [pid, descriptors] : holders.descriptors) {
    const std::string who = fmt::format("{} (pid {})", ProgramName(pid), pid);
    const auto own = std::ranges::find(ours, pid, &OpenDatabase::pid);
    if (own == ours.end() || ours.size() > 1) {
      AddHolder(who, found);
    } else if (descriptors > 1 && !own->is_buffering) {
      found.push_back({"kept-open", who + " also has the file open outside flashbuf.",
                       "Have all its connections use the flashbuf VFS."});
    }
  }
  if (holders.descriptors.empty()) {
    found.push_back({"in-use", "A process that this user cannot see is using the file.",
                     "Run this as root to learn more."});
  }
}

void AddCrash(const std::filesystem::path& file, Ailments& found) {
  found.push_back(
      {"crashed",
       fmt::format("A crash left {} in need of its log, so stock SQLite cannot open it.",
                   file.string()),
       "Start the program again, or run `flashbuf recover` on it. Do not delete the "
       "log; if it is lost, add --salvage -o NEW.db."});
}

bool MayLease(const struct stat& file) { return ::geteuid() == 0 || ::geteuid() == file.st_uid; }

// Nothing if it may not be read, or has a lease that could not be seen, as from a container. Only
// the owner may leave the access time alone.
std::optional<HostFile> OpenUnnoticed(const std::filesystem::path& file,
                                      const struct stat& status) {
  try {
    return HostFile(file, O_RDONLY | O_NONBLOCK | (MayLease(status) ? O_NOATIME : 0));
  } catch (const Error&) {
    return std::nullopt;
  }
}

Bytes FirstBytesOf(const HostFile& file) {
  Bytes start(std::max(sizeof(Prefix), sqlite::kDatabaseHeaderSize));
  start.resize(file.Read(0, start));
  return start;
}

void ExamineUnusedFile(const HostFile& file, Ailments& found) {
  if (const Bytes start = FirstBytesOf(file); Seal::In(start)) {
    AddCrash(file.path(), found);
  } else if (sqlite::IsTransformed(start)) {
    AddIfLasting(StockReason::kTransformed, found);
  }
  switch (sqlite::Lease(file, ::gettid()).outcome()) {
    case sqlite::Lease::Outcome::kHeld:
      return;
    case sqlite::Lease::Outcome::kOpenElsewhere:
      return AddHolder("A process that this user cannot see", found);
    case sqlite::Lease::Outcome::kNotOwner:
      return AddIfLasting(StockReason::kNotOwner, found);
    case sqlite::Lease::Outcome::kUnsupported:
      return AddIfLasting(StockReason::kNoLeases, found);
  }
}

void ExamineDatabase(const std::filesystem::path& path, const struct stat& status,
                     Ailments& found) {
  const Holders holders = HoldersOf(path);
  if (const auto file = holders.any() ? std::nullopt : OpenUnnoticed(path, status)) {
    if (nand::Image::Recognises(*file)) {
      found = {{"image", "It is an emulated chip, which measures wear and spares no real card.",
                "Make an ordinary database of it with `flashbuf export`."}};
      return;
    }
    ExamineUnusedFile(*file, found);
  } else if (holders.any() || TakeLastErrno() == EWOULDBLOCK) {
    ExamineHolders(path, holders, found);
  }
  if (!MayLease(status)) AddIfLasting(StockReason::kNotOwner, found);
  if (::faccessat(AT_FDCWD, path.c_str(), R_OK | W_OK, AT_EACCESS) != 0) {
    AddIfLasting(StockReason::kReadOnly, found);
  }
  for (const StockReason obstacle : sqlite::ObstaclesToLog(HostFile(path, O_PATH))) {
    AddIfLasting(obstacle, found);
  }
}

void ExamineFolder(const std::filesystem::path& folder, Ailments& found) {
  if (!sqlite::MayHoldLog(folder)) AddIfLasting(StockReason::kUnwritableFolder, found);
  for (const std::string& name : NamesInFolder(folder)) {
    if (!name.ends_with(kLogSuffix)) continue;
    const std::filesystem::path file = folder / name.substr(0, name.size() - kLogSuffix.size());
    struct stat status {};
    if (::stat(file.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || HoldersOf(file).any()) {
      continue;
    }
    const std::optional<HostFile> opened = OpenUnnoticed(file, status);
    if (opened && Seal::In(FirstBytesOf(*opened))) AddCrash(file, found);
  }
}

// A mount needs no lease, and may have any number of clients.
void ExamineServed(const std::filesystem::path& path, const MountEntry& served, Ailments& found) {
  ExamineFileSystemUnder(served, found);
  const std::filesystem::path underneath = served.source / path.lexically_relative(served.point);
  for (const OpenDatabase& database : ListOpenDatabases()) {
    if (database.file == underneath) AddIfLasting(database.reason, found);
  }
}

}  // namespace

Ailments Diagnose(const std::filesystem::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) FailWithErrno("examine", path);
  if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) {
    Fail(ErrorKind::kInvalidArgument, "{} is neither a database nor a folder", path.string());
  }
  // The log lies beside the file itself, whatever links lead there.
  const std::filesystem::path real = std::filesystem::canonical(path);
  Ailments found;
  if (const auto served = MountHolding(real); served && served->type == mount::kFileSystemType) {
    ExamineServed(real, *served, found);
    return found;
  }
  ExamineFileSystem(real, found);
  if (ReadKernelText("/proc/sys/fs/leases-enable") == "0\n") {
    AddIfLasting(StockReason::kNoLeases, found);
  }
  if (S_ISDIR(status.st_mode)) {
    ExamineFolder(real, found);
  } else {
    ExamineDatabase(real, status, found);
  }
  return found;
}

}  // namespace flashbuf::cli
