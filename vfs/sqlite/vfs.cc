// The sqlite3_vfs. Databases, with their journals and WALs, are ours. All else goes to the host's
// VFS: temporary files, super-journals, paths, libraries, randomness and time.
#include <flashbuf/sqlite.h>

#include <algorithm>

#include "vfs/sqlite/cancellation.h"
#include "vfs/sqlite/companions.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/new_database.h"
#include "vfs/sqlite/registry.h"
#include "vfs/sqlite/super_journal.h"

namespace flashbuf::sqlite {
namespace {

sqlite3_vfs& HostOf(sqlite3_vfs* vfs) { return *static_cast<sqlite3_vfs*>(vfs->pAppData); }

template <auto kMethod, typename... Arguments>
auto ToHost(sqlite3_vfs* vfs, Arguments... arguments) {
  return (HostOf(vfs).*kMethod)(&HostOf(vfs), arguments...);
}

int OpenDatabaseFile(const char* name, sqlite3_file* slot, int& flags) {
  try {
    Install(OpenDatabase(name, flags), slot);
    return SQLITE_OK;
  } catch (const Error& error) {
    const int code = CodeOfException(SQLITE_CANTOPEN);
    // "Unable to open database file" says enough about a path, but not about a setting or damage.
    if (error.kind() != ErrorKind::kNotFound) ShowLastError();
    return code;
  }
}

template <typename CompanionFile>
void InstallCompanion(std::unique_ptr<CompanionFile> file, sqlite3_file* slot, int& flags) {
  if (!file->IsWritable()) flags = AsReadOnly(flags);
  Install(std::move(file), slot);
}

int OpenCompanion(const Registry::Owner& owner, const char* name, sqlite3_file* slot, int& flags) {
  const bool may_create = (flags & SQLITE_OPEN_CREATE) != 0;
  try {
    if (owner.companion == Companion::kJournal) {
      const IfMissing missing = may_create ? IfMissing::kCreate : IfMissing::kFail;
      InstallCompanion(std::make_unique<JournalFile>(owner.database, missing), slot, flags);
    } else if (owner.connection != nullptr) {
      InstallCompanion(std::make_unique<WalFile>(*owner.connection), slot, flags);
    } else {
      throw Error(ErrorKind::kIo, "a WAL can be opened only by a connection to its database");
    }
    return SQLITE_OK;
  } catch (const Error& error) {
    const bool of_folder = error.kind() == ErrorKind::kReadOnly && may_create && !IdentityOf(name);
    return CodeOfException(of_folder ? SQLITE_READONLY_DIRECTORY : SQLITE_CANTOPEN);
  }
}

int OpenAnyFile(sqlite3_vfs* vfs, const char* name, sqlite3_file* slot, int flags, int* out_flags) {
  const Uncancellable uncancellable;
  slot->pMethods = nullptr;
  (void)TakeLastErrno();
  if (out_flags != nullptr) *out_flags = flags;
  int& result = out_flags != nullptr ? *out_flags : flags;
  const int code = Guarded(SQLITE_CANTOPEN, [&] {
    if (name != nullptr && (flags & SQLITE_OPEN_DELETEONCLOSE) == 0) {
      if ((flags & SQLITE_OPEN_MAIN_DB) != 0) return OpenDatabaseFile(name, slot, result);
      // By name, not by flag: a rollback opens other databases' journals as super-journals.
      if (const auto owner = Registry::Get().OwnerOf(name)) {
        return OpenCompanion(*owner, name, slot, result);
      }
    }
    return ToHost<&sqlite3_vfs::xOpen>(vfs, name, slot, flags, out_flags);
  });
  if (const int number = TakeLastErrno(); code != SQLITE_OK && number != 0) errno = number;
  return code;
}

int DeleteAnyFile(sqlite3_vfs* vfs, const char* name, int sync_directory) {
  const Uncancellable uncancellable;
  return Guarded(SQLITE_IOERR_DELETE, [&] {
    if (const auto owner = Registry::Get().OwnerOf(name)) {
      RemoveCompanion(*owner->database, owner->companion, sync_directory != 0);
      return SQLITE_OK;
    }
    return MayDelete(name) ? ToHost<&sqlite3_vfs::xDelete>(vfs, name, sync_directory) : SQLITE_OK;
  });
}

int AccessAnyFile(sqlite3_vfs* vfs, const char* name, int flags, int* result) {
  const Uncancellable uncancellable;
  return Guarded(SQLITE_IOERR_ACCESS, [&] {
    const auto owner = Registry::Get().OwnerOf(name);
    if (!owner) return ToHost<&sqlite3_vfs::xAccess>(vfs, name, flags, result);
    *result = CompanionExists(*owner->database, owner->companion) ? 1 : 0;
    return SQLITE_OK;
  });
}

sqlite3_vfs MakeVfs() {
  sqlite3_vfs* host = sqlite3_vfs_find("unix");
  if (host == nullptr || host->iVersion < 3) {
    throw Error(ErrorKind::kNotFound, "this SQLite has no unix VFS to build on");
  }
  return {.iVersion = 3,
          .szOsFile = std::max(host->szOsFile, OpenFileSize()),
          .mxPathname = host->mxPathname,
          .zName = kVfsName,
          .pAppData = host,
          .xOpen = OpenAnyFile,
          .xDelete = DeleteAnyFile,
          .xAccess = AccessAnyFile,
          .xFullPathname = ToHost<&sqlite3_vfs::xFullPathname>,
          .xDlOpen = ToHost<&sqlite3_vfs::xDlOpen>,
          .xDlError = ToHost<&sqlite3_vfs::xDlError>,
          .xDlSym = ToHost<&sqlite3_vfs::xDlSym>,
          .xDlClose = ToHost<&sqlite3_vfs::xDlClose>,
          .xRandomness = ToHost<&sqlite3_vfs::xRandomness>,
          .xSleep = ToHost<&sqlite3_vfs::xSleep>,
          .xCurrentTime = ToHost<&sqlite3_vfs::xCurrentTime>,
          .xGetLastError = ToHost<&sqlite3_vfs::xGetLastError>,
          .xCurrentTimeInt64 = ToHost<&sqlite3_vfs::xCurrentTimeInt64>,
          .xSetSystemCall = ToHost<&sqlite3_vfs::xSetSystemCall>,
          .xGetSystemCall = ToHost<&sqlite3_vfs::xGetSystemCall>,
          .xNextSystemCall = ToHost<&sqlite3_vfs::xNextSystemCall>};
}

int Register(const char* settings, bool make_default) {
  Registry::Get().SetDefaults(Settings::Parse(settings != nullptr ? settings : ""));
  static sqlite3_vfs vfs = MakeVfs();
  return sqlite3_vfs_register(&vfs, make_default ? 1 : 0);
}

}  // namespace
}  // namespace flashbuf::sqlite

int flashbuf_sqlite_register(const char* settings, int make_default) {
  return flashbuf::sqlite::Guarded(
      SQLITE_ERROR, [&] { return flashbuf::sqlite::Register(settings, make_default != 0); });
}

const char* flashbuf_sqlite_last_error() { return flashbuf::sqlite::LastError(); }
