#include "cli/run/launch.h"

#include <fmt/format.h>
#include <spawn.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <random>

#include "base/fail.h"
#include "bench/harness/library_folders.h"
#include "bench/harness/scratch.h"
#include "cli/run/signal_relay.h"
#include "integrations/preload/run_protocol.h"

namespace flashbuf::cli {
namespace {

std::filesystem::path FindPreloadLibrary() {
  const auto [beside, installed] = bench::FindLibraryFolders();
  for (const std::filesystem::path& folder : {beside, installed}) {
    if (std::filesystem::exists(folder / run::kPreloadLibrary) &&
        std::filesystem::exists(folder / run::kExtensionLibrary)) {
      return folder / run::kPreloadLibrary;
    }
  }
  Fail(ErrorKind::kNotFound, "cannot find {} and {} in {} or {}", run::kPreloadLibrary,
       run::kExtensionLibrary, beside.string(), installed.string());
}

// In memory if possible, where the reports do not wear the card, and where any user can reach.
std::filesystem::path FolderForReports() {
  if (::access("/dev/shm", W_OK) == 0) return "/dev/shm";
  return std::filesystem::temp_directory_path();
}

// As run_protocol.h describes.
std::filesystem::path MakeReportFolder(const bench::Scratch& scratch) {
  using std::filesystem::perms;
  std::random_device random;
  std::filesystem::path folder =
      scratch / fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
  std::filesystem::create_directory(folder);
  std::ofstream(folder / run::kReportsLock).flush();
  std::filesystem::permissions(folder / run::kReportsLock, static_cast<perms>(0666));
  std::filesystem::permissions(folder, perms::all);
  std::filesystem::permissions(scratch / "", static_cast<perms>(0711));
  return folder;
}

void SetEnvironment(const bench::Scratch& scratch, const std::filesystem::path& reports,
                    const KeyValues& settings) {
  std::filesystem::path library = FindPreloadLibrary();
  if (library.string().find_first_of(" :") != std::string::npos) {  // LD_PRELOAD has no quoting.
    std::filesystem::create_symlink(library, scratch / run::kPreloadLibrary);
    library = scratch / run::kPreloadLibrary;
  }
  const char* others = std::getenv("LD_PRELOAD");
  const std::string preload =
      (others == nullptr ? "" : std::string(others) + ":") + library.string();
  std::string keys;
  for (const auto& [key, value] : settings) keys += fmt::format("{}={}&", key, value);
  ::setenv("LD_PRELOAD", preload.c_str(), 1);
  ::setenv(run::kSettingsVariable, keys.c_str(), 1);
  ::setenv(run::kResultsVariable, reports.c_str(), 1);
}

// Returns 0 or an errno.
int Spawn(std::vector<std::string> words, const sigset_t& mask, pid_t& pid) {
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t at = 0; at < words.size(); ++at) arguments[at] = words[at].data();
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setsigmask(&attributes, &mask);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  const int error =
      ::posix_spawnp(&pid, arguments[0], nullptr, &attributes, arguments.data(), environ);
  ::posix_spawnattr_destroy(&attributes);
  return error;
}

}  // namespace

Launched Launch(const std::vector<std::string>& program, const KeyValues& settings) {
  sigset_t passed_on;
  ::sigemptyset(&passed_on);
  for (const int number : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2}) {
    ::sigaddset(&passed_on, number);
  }
  // They stay blocked, so that a second Ctrl-C does not cut short the recovery that may follow.
  sigset_t original;
  ::sigprocmask(SIG_BLOCK, &passed_on, &original);
  const bench::Scratch scratch(FolderForReports());
  const std::filesystem::path reports = MakeReportFolder(scratch);
  SetEnvironment(scratch, reports, settings);

  Launched launched;
  SignalRelay relay(passed_on, FindPreloadLibrary().replace_filename(kWitnessProgram));
  const auto start = std::chrono::steady_clock::now();
  pid_t pid = 0;
  if (const int error = Spawn(program, original, pid)) {
    launched.status = error == ENOENT ? 127 : 126;
    launched.start_failure = fmt::format("cannot run {}: {}", program[0], std::strerror(error));
    return launched;
  }
  launched.status = relay.WaitFor(pid);
  launched.elapsed = std::chrono::steady_clock::now() - start;

  for (const auto& entry : std::filesystem::directory_iterator(reports)) {
    if (entry.path().extension() != ".json" || !entry.is_regular_file()) continue;
    auto report = nlohmann::ordered_json::parse(std::ifstream(entry.path()), nullptr, false);
    if (report.is_object()) launched.reports.push_back(std::move(report));
  }
  launched.disk = MeasureDiskUse(reports, launched.reports);
  launched.notes = ReadLoadNotes(reports);
  return launched;
}

}  // namespace flashbuf::cli
