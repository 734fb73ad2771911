#include "vfs/sqlite/file_options.h"

#include <flashbuf/bytes.h>

#include <algorithm>
#include <cstdlib>
#include <string>
#include <utility>

namespace flashbuf::sqlite {
namespace {

// A negative argument asks, and any other sets.
void AskOrSet(bool& option, void* argument) {
  int& value = *static_cast<int*>(argument);
  if (value < 0) {
    value = option ? 1 : 0;
  } else {
    option = value != 0;
  }
}

sqlite3_int64 LargestMap() {
  const std::string option(CompileOption("MAX_MMAP_SIZE").value_or("0x7fff0000"));
  return std::strtoll(option.c_str(), nullptr, 0);
}

// Only a file of SQLite's own VFS knows the folder and the form of its temporary names.
int NameTemporaryFile(void* argument) {
  sqlite3_vfs* const host = sqlite3_vfs_find("unix");
  std::vector<std::max_align_t> memory(
      static_cast<std::size_t>(DivideUp(host->szOsFile, sizeof(std::max_align_t))));
  auto* const file = reinterpret_cast<sqlite3_file*>(memory.data());
  int code = host->xOpen(host, nullptr, file,
                         SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_EXCLUSIVE |
                             SQLITE_OPEN_DELETEONCLOSE | SQLITE_OPEN_TEMP_JOURNAL,
                         nullptr);
  if (code == SQLITE_OK) {
    code = file->pMethods->xFileControl(file, SQLITE_FCNTL_TEMPFILENAME, argument);
  }
  if (file->pMethods != nullptr) file->pMethods->xClose(file);
  return code;
}

}  // namespace

FileOptions::FileOptions(const char* name)
    : powersafe_overwrite_(sqlite3_uri_boolean(name, "psow", 1) != 0) {}

int FileOptions::Control(int operation, void* argument) {
  switch (operation) {
    case SQLITE_FCNTL_VFSNAME:
      *static_cast<char**>(argument) = sqlite3_mprintf("%s", kVfsName);
      break;
    case SQLITE_FCNTL_PERSIST_WAL:
      AskOrSet(persists_wal_, argument);
      break;
    case SQLITE_FCNTL_POWERSAFE_OVERWRITE:
      AskOrSet(powersafe_overwrite_, argument);
      break;
    case SQLITE_FCNTL_CHUNK_SIZE:
      chunk_size_ = *static_cast<int*>(argument);
      break;
    case SQLITE_FCNTL_LAST_ERRNO:
      *static_cast<int*>(argument) = last_errno_;
      break;
    case SQLITE_FCNTL_MMAP_SIZE: {
      const sqlite3_int64 wanted =
          std::exchange(*static_cast<sqlite3_int64*>(argument), map_limit_);
      if (wanted >= 0) map_limit_ = wanted == 0 ? 0 : std::min(wanted, LargestMap());
      break;
    }
    case SQLITE_FCNTL_TEMPFILENAME:
      return NameTemporaryFile(argument);
    default:
      return SQLITE_NOTFOUND;
  }
  return SQLITE_OK;
}

std::uint64_t FileOptions::InChunks(std::uint64_t size) const {
  return has_chunks() ? RoundUp(size, chunk_size_) : size;
}

}  // namespace flashbuf::sqlite
