#include "vfs/mount/recovery.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <set>

#include "base/fail.h"
#include "vfs/commit/logged_file.h"
#include "vfs/mount/system_calls.h"
#include "vfs/sqlite/super_journal.h"
#include "vfs/volume/host_volume.h"

namespace flashbuf::mount {
namespace {

namespace fs = std::filesystem;

// By descriptors, so that nobody can turn a part of the path into a link meanwhile.
class Recoverer {
 public:
  Recoverer(const Settings& settings, const Notify& notify)
      : settings_(settings), notify_(notify) {}

  void Visit(const HostFile& folder, const fs::path& shown) {
    std::set<std::string> databases;
    std::error_code unreadable;
    for (const fs::directory_entry& entry : fs::directory_iterator(PathTo(folder), unreadable)) {
      const std::string name = entry.path().filename();
      if (const std::size_t at = name.rfind(kLogSuffix); at != std::string::npos && at > 0) {
        databases.insert(name.substr(0, at));
      }
      if (entry.is_symlink(unreadable) || !entry.is_directory(unreadable)) continue;
      const HostFile inner(entry.path(), O_PATH | O_DIRECTORY | O_NOFOLLOW);
      if (inner.Identity().device == folder.Identity().device) Visit(inner, shown / name);
    }
    for (const std::string& name : databases) {
      try {
        Recover(PathTo(folder) / name);
      } catch (const Error& error) {
        notify_(fmt::format("{} cannot be recovered: {}", (shown / name).string(),
                            WithoutPathTo(folder, error.what())));
      }
    }
  }

 private:
  void Recover(const fs::path& path) {
    if (!fs::is_regular_file(fs::symlink_status(path))) return;
    const auto file = std::make_shared<const HostFile>(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK);
    file->Lock(/*exclusive=*/true);
    RequireOwnLogs(*file);
    HostVolume volume(file, settings_.device);
    LoggedFile(volume, path, settings_, notify_).Release();
    volume.SyncNames();
    sqlite::RemoveJournalStub(path.string() + "-journal");
  }

  // Or root would copy one user's commits into a file that another has put beside them.
  static void RequireOwnLogs(const HostFile& database) {
    if (::geteuid() != 0) return;
    const std::string start = database.path().filename().string() + "-flash";
    for (const fs::directory_entry& entry : fs::directory_iterator(database.path().parent_path())) {
      if (entry.path().filename().string().starts_with(start) &&
          StatusOf(HostFile(entry, O_PATH | O_NOFOLLOW)).st_uid != StatusOf(database).st_uid) {
        Fail(ErrorKind::kReadOnly, "{} has another owner, who can run flashbuf recover",
             entry.path().filename().string());
      }
    }
  }

  const Settings& settings_;
  const Notify& notify_;
};

}  // namespace

void RecoverFolder(const HostFile& folder, const Settings& settings, const Notify& notify) {
  Recoverer(settings, notify).Visit(folder, folder.path());
}

}  // namespace flashbuf::mount
