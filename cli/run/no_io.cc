#include "cli/run/no_io.h"

#include <fmt/format.h>

#include <vector>

#include "cli/run/program_file.h"
#include "integrations/preload/run_protocol.h"

namespace flashbuf::cli {
namespace {

struct NoIoCause {
  std::string text;
  bool mount_would_help = true;
};

NoIoCause WhyNotPreloaded(const std::filesystem::path& program) {
  const std::string name = program.string();
  if (IsStaticallyLinked(program)) {
    return {fmt::format("{} is statically linked, so nothing can be preloaded into it.", name)};
  }
  if (ChangesPrivileges(program)) {
    return {fmt::format("{} is setuid or setgid, or has capabilities, so it ignores LD_PRELOAD.",
                        name)};
  }
  return {fmt::format(
      "{} never arrived in {}.\n"
      "  It may be built for another architecture or C library, or confined by a sandbox.",
      run::kPreloadLibrary, name)};
}

// What became of one file with SQLite in it.
NoIoCause WhyNoIoFrom(const std::filesystem::path& sqlite, LoadNotes& notes) {
  const std::string name = sqlite.string();
  if (notes[run::kAdoptedSuffix].contains(sqlite)) {
    return {
        fmt::format(
            "{} had flashbuf as its default VFS.\n"
            "  The program opened only in-memory or temporary databases, or named another VFS.\n"
            "  For another VFS, use `flashbuf mount DIR` on the databases' folder.",
            name),
        false};
  }
  if (notes[run::kUnaidedSuffix].contains(sqlite)) {
    return {fmt::format("{} did not load flashbuf, for the reason given above.", name)};
  }
  if (notes[run::kProtectedSuffix].contains(sqlite)) {
    return {fmt::format("{} was loaded, but a sandbox forbade redirecting its calls.", name)};
  }
  if (sqlite.filename().string().starts_with("libsqlite3.")) {
    return {fmt::format("{} was loaded, but no database was opened with it.\n"
                        "  If a background process does that later, keep it in the foreground.",
                        name),
            false};
  }
  return {
      fmt::format("{} has its own copy of SQLite, and made no call that `run` can reach.", name)};
}

std::vector<NoIoCause> NoIoCauses(const std::string& command, LoadNotes& notes) {
  std::vector<NoIoCause> causes;
  const std::set<std::filesystem::path>& loaded = notes[run::kLoadedSuffix];
  const std::filesystem::path program = ExecutableOf(command);
  if (loaded.empty() || (!program.empty() && !loaded.contains(program) &&
                         (IsStaticallyLinked(program) || ChangesPrivileges(program)))) {
    causes.push_back(WhyNotPreloaded(program.empty() ? std::filesystem::path(command) : program));
  }
  for (const std::filesystem::path& file : loaded) {
    if (ContainsSqlite(file)) causes.push_back(WhyNoIoFrom(file, notes));
  }
  if (causes.empty()) {
    causes.push_back(
        {"It never loaded libsqlite3. If it started a program that uses SQLite, that one is\n"
         "  statically linked or setuid, lost LD_PRELOAD (as with sudo, env -i and containers),\n"
         "  or was still starting in the background."});
  }
  return causes;
}

}  // namespace

LoadNotes ReadLoadNotes(const std::filesystem::path& report_folder) {
  LoadNotes notes;
  for (const auto& entry : std::filesystem::directory_iterator(report_folder)) {
    std::error_code not_a_link;
    std::filesystem::path file = std::filesystem::read_symlink(entry.path(), not_a_link);
    if (!not_a_link) notes[entry.path().extension()].insert(std::move(file));
  }
  return notes;
}

std::string ExplainNoIo(const std::string& program, LoadNotes notes) {
  std::string text = fmt::format("saw no I/O from {}.", program);
  bool mount_would_help = false;
  for (const NoIoCause& cause : NoIoCauses(program, notes)) {
    text += "\n  " + cause.text;
    mount_would_help |= cause.mount_would_help;
  }
  if (mount_would_help) {
    text += "\n  Use `flashbuf mount DIR` on the databases' folder: it serves any program.";
  }
  return text;
}

}  // namespace flashbuf::cli
