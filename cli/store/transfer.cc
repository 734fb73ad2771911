#include "cli/store/transfer.h"

#include <fcntl.h>
#include <flashbuf/device.h>
#include <unistd.h>

#include <cstdio>
#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "base/host_file.h"
#include "bench/harness/image.h"
#include "bench/harness/scratch.h"
#include "cli/store/open.h"
#include "vfs/commit/salvage.h"
#include "vfs/volume/store.h"

namespace flashbuf::cli {
namespace {

// SQLite would apply an old journal or WAL to the new file, and so destroy it.
void RequireVacant(const std::filesystem::path& target) {
  for (const char* suffix : {"", "-wal", "-journal"}) {
    const std::string name = target.string() + suffix;
    if (std::filesystem::exists(std::filesystem::symlink_status(name))) {
      Fail(ErrorKind::kIo, "{} already exists; remove it or choose another name", name);
    }
  }
}

// Has `make` write a draft beside `target`, and gives it that name once it is durable. `make` runs
// in a process of its own, from which this returns what it does.
std::string CreateWhole(const std::filesystem::path& source, const std::filesystem::path& target,
                        const std::function<std::string(const std::filesystem::path&)>& make) {
  RequireVacant(target);
  const bench::Scratch scratch(std::filesystem::absolute(target).parent_path());
  const std::filesystem::path draft = scratch / "draft";
  const bench::Scratch::Job job = [&] {
    std::string answer;
    try {
      bench::WithVfsCause([&] { answer = make(draft); });
    } catch (const Error& error) {
      Fail(error.kind(), "cannot copy {} to {}: {}", source.string(), target.string(),
           error.what());
    }
    // The copy is no more public than the original.
    std::filesystem::permissions(
        draft, std::filesystem::status(source).permissions() | std::filesystem::perms::owner_write);
    HostFile(draft, O_RDWR).Sync();
    return answer;
  };
  std::string answer = scratch.Run({&job, 1}, 1, [] {}).front();
  // Some file systems, NFS among them, can only link without replacing.
  if (::renameat2(AT_FDCWD, draft.c_str(), AT_FDCWD, target.c_str(), RENAME_NOREPLACE) != 0 &&
      (errno != EINVAL || ::link(draft.c_str(), target.c_str()) != 0)) {
    FailWithErrno("create", target);
  }
  SyncParentDirectory(target);
  return answer;
}

// One snapshot, page for page. The target is a draft, so it needs no journal.
void CopyPages(sql::Database& source, sql::Database target) {
  target.Execute("PRAGMA journal_mode = OFF");
  sqlite3_backup* backup = sqlite3_backup_init(target.handle(), "main", source.handle(), "main");
  const int code =
      backup == nullptr ? sqlite3_errcode(target.handle()) : sqlite3_backup_step(backup, -1);
  sqlite3_backup_finish(backup);
  if (code != SQLITE_DONE) throw sql::Failure(code, sqlite3_errstr(code));
}

constexpr int kCreateFlags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;

bool IsSound(const std::filesystem::path& database) {
  try {
    return bench::ConnectPlain(database).Text("PRAGMA integrity_check(1)") == "ok";
  } catch (const sql::Failure&) {
    return false;
  }
}

// Returns what may be missing.
std::vector<std::string> CopyWhatIsLeft(const std::filesystem::path& path,
                                        const std::filesystem::path& pages) {
  constexpr std::string_view kMagic("SQLite format 3\0", 16);
  const bool is_plain = !IsSealed(path) && !Device::IsImage(path);
  const Store store = OpenStore(path, Settings(), Access::kReadOnly, IfMissing::kFail);
  std::vector<std::string> troubles =
      SalvagePages(*store.volume, store.database, kMagic, HostFile(pages, O_RDWR | O_CREAT));
  // SQLite applies these to the copy as it would to the original.
  for (const char* suffix : {"-wal", "-journal"}) {
    if (is_plain && std::filesystem::exists(store.database + suffix)) {
      std::filesystem::copy_file(store.database + suffix, pages.string() + suffix);
    }
  }
  if (troubles.empty() && !IsSound(pages)) troubles.emplace_back("the database itself is damaged");
  return troubles;
}

}  // namespace

std::optional<Rescued> Salvage(const std::filesystem::path& store,
                               const std::filesystem::path& database) {
  RequireFile(store);
  const std::string answer = CreateWhole(store, database, [&](const std::filesystem::path& draft) {
    const std::filesystem::path pages = draft.parent_path() / "pages";
    std::vector<std::string> doubts = CopyWhatIsLeft(store, pages);
    if (doubts.empty()) {
      std::filesystem::rename(pages, draft);
      return std::string();
    }
    const Rescued rescued = RescueRows(pages, draft);
    doubts.insert(doubts.end(), rescued.doubts.begin(), rescued.doubts.end());
    return nlohmann::json{rescued.tables, rescued.rows, doubts}.dump(
        -1, ' ', false, nlohmann::json::error_handler_t::replace);
  });
  if (answer.empty()) return std::nullopt;
  const nlohmann::json found = nlohmann::json::parse(answer);
  return Rescued{found[0], found[1], found[2]};
}

void Import(const std::filesystem::path& database, const std::filesystem::path& image,
            Settings settings) {
  RequireFile(database);
  if (Device::IsImage(database)) {
    Fail(ErrorKind::kInvalidArgument, "{} is an image already; did you mean export?",
         database.string());
  }
  settings.backend = Backend::kNand;
  settings.io = IoMode::kStock;  // Through the log, every page would be written twice.
  settings.device.host_sync = false;
  CreateWhole(database, image, [&](const std::filesystem::path& draft) {
    sql::Database source = ConnectToRead(database, Settings());
    const ChipModel& chip = settings.device.chip;
    const std::uint64_t wanted = RoundUp(2 * DatabaseBytes(source) + settings.log, kMiB);
    if (!bench::SizesDevice(settings) &&
        wanted > std::uint64_t{chip.blocks} * chip.pages_per_block * chip.page_size) {
      settings.device.capacity = wanted;
    }
    CopyPages(source, bench::Connect(draft, settings, kCreateFlags));
    return "";
  });
}

void Export(const std::filesystem::path& store, const std::filesystem::path& database,
            const Settings& settings) {
  RequireFile(store);
  CreateWhole(store, database, [&](const std::filesystem::path& draft) {
    sql::Database source = ConnectToRead(store, settings);
    CopyPages(source, bench::ConnectPlain(draft, kCreateFlags));
    return "";
  });
}

}  // namespace flashbuf::cli
