#include "cli/store/open.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/host_file.h"
#include "vfs/sqlite/database_header.h"
#include "vfs/sqlite/descriptors.h"
#include "vfs/volume/store.h"

namespace flashbuf::cli {
namespace {

Bytes StartOfFile(const std::filesystem::path& path) {
  Bytes start(sizeof(Prefix));
  start.resize(sqlite::OpenLockable(path, O_RDONLY)->Read(0, start));
  return start;
}

}  // namespace

sql::Database ConnectToRead(const std::filesystem::path& path, const Settings& settings) {
  if (sqlite::IsEncoded(StartOfFile(path))) {  // Or it is an image, or sealed.
    RequireReadable(path, settings);
    return bench::Connect(path, settings, SQLITE_OPEN_READONLY);
  }
  // For writing, if that is allowed, because only then can SQLite roll back a hot journal.
  sql::Database database = bench::ConnectPlain(path);
  database.Execute("PRAGMA busy_timeout = 2000");
  return database;
}

std::uint64_t DatabaseBytes(sql::Database& database) {
  return database.Integer("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size");
}

void RequireFile(const std::filesystem::path& path) {
  if (::access(path.c_str(), R_OK) != 0) FailWithErrno("open", path);
  if (!std::filesystem::is_regular_file(path)) {
    Fail(ErrorKind::kIo, "{} is not a regular file", path.string());
  }
}

bool IsSealed(const std::filesystem::path& database) {
  return Seal::In(StartOfFile(database)).has_value();
}

// Without the VFS that encoded it, SQLite would take its WAL for rubbish and delete that.
void RequireReadable(const std::filesystem::path& path, const Settings& settings) {
  const Store store = OpenStore(path, settings, Access::kReadOnly, IfMissing::kFail);
  LoggedFile file(*store.volume, store.database, settings);
  if (sqlite::IsEncoded(sqlite::HeaderOf(file))) {
    Fail(ErrorKind::kDamaged, "{} is not a database, or is encrypted", path.string());
  }
}

}  // namespace flashbuf::cli
