#include "cli/run/program_file.h"

#include <elf.h>
#include <fcntl.h>
#include <flashbuf/error.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cstring>
#include <span>
#include <sstream>

#include "base/host_file.h"
#include "base/parse.h"

namespace flashbuf::cli {
namespace {

// Fewer bytes at the end of the file, and none if it cannot be read.
std::string PartOf(const std::filesystem::path& path, std::uint64_t offset, std::size_t size) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return "";
  try {
    std::string part(size, '\0');
    const HostFile file(path, O_RDONLY | O_NONBLOCK);
    part.resize(file.Read(offset, std::as_writable_bytes(std::span(part))));
    return part;
  } catch (const Error&) {
    return "";
  }
}

template <typename Record>
Record RecordOf(const std::filesystem::path& path, std::uint64_t offset) {
  Record record{};
  const std::string bytes = PartOf(path, offset, sizeof record);
  std::memcpy(&record, bytes.data(), bytes.size());
  return record;
}

template <typename Header, typename Segment>
bool NamesNoLoader(const std::filesystem::path& program) {
  const auto header = RecordOf<Header>(program, 0);
  for (std::uint64_t index = 0; index < header.e_phnum; ++index) {
    const auto segment = RecordOf<Segment>(program, header.e_phoff + index * sizeof(Segment));
    if (segment.p_type == PT_INTERP) return false;
  }
  return true;
}

std::filesystem::path FindOnPath(const std::string& command) {
  if (command.find('/') != std::string::npos) return command;
  const char* folders = std::getenv("PATH");
  for (const std::string_view folder : Split(folders != nullptr ? folders : "/bin:/usr/bin", ':')) {
    std::filesystem::path file = std::filesystem::path(folder) / command;
    std::error_code ignored;
    if (std::filesystem::is_regular_file(file, ignored) && ::access(file.c_str(), X_OK) == 0) {
      return file;
    }
  }
  return {};
}

}  // namespace

std::filesystem::path ExecutableOf(const std::string& command) {
  std::filesystem::path file = FindOnPath(command);
  if (const std::string start = PartOf(file, 0, 256); start.starts_with("#!")) {
    std::string interpreter;
    std::istringstream(start.substr(2)) >> interpreter;
    file = interpreter;
  }
  std::error_code ignored;
  return std::filesystem::canonical(file, ignored);
}

bool IsStaticallyLinked(const std::filesystem::path& program) {
  const std::string start = PartOf(program, 0, EI_NIDENT);
  if (start.size() < EI_NIDENT || !start.starts_with(ELFMAG)) return false;
  return start[EI_CLASS] == ELFCLASS64 ? NamesNoLoader<Elf64_Ehdr, Elf64_Phdr>(program)
                                       : NamesNoLoader<Elf32_Ehdr, Elf32_Phdr>(program);
}

bool ChangesPrivileges(const std::filesystem::path& program) {
  struct stat status {};
  if (::stat(program.c_str(), &status) != 0) return false;
  return ((status.st_mode & S_ISUID) != 0 && status.st_uid != ::getuid()) ||
         ((status.st_mode & S_ISGID) != 0 && status.st_gid != ::getgid()) ||
         (::getuid() != 0 && ::getxattr(program.c_str(), "security.capability", nullptr, 0) > 0);
}

bool ContainsSqlite(const std::filesystem::path& file) {
  // How SQLite names an automatic index. It is joined here so that this program does not hold it.
  const std::string mark = std::string("sqlite_autoindex_").append("%s_%d");
  constexpr std::size_t kStep = 1 << 20;
  for (std::uint64_t offset = 0;; offset += kStep) {
    const std::string part = PartOf(file, offset, kStep + mark.size());
    if (::memmem(part.data(), part.size(), mark.data(), mark.size()) != nullptr) return true;
    if (part.size() <= kStep) return false;
  }
}

}  // namespace flashbuf::cli
