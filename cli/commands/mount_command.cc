#include <algorithm>
#include <array>

#include "cli/flags/settings_flags.h"
#include "cli/mount/daemon.h"
#include "settings/keys.h"

namespace flashbuf::cli {
namespace {

// A mount has no chip, and shares each file by other means.
std::vector<Flag> MountSettingsFlags() {
  constexpr std::array<std::string_view, 9> kUsed = {
      "policy", "pool", "all_pools", "parked", "io", "log", "idle", "sync_interval", "host_sync"};
  std::vector<std::string_view> unused;
  for (const SettingKey& key : SettingKeys()) {
    if (std::ranges::count(kUsed, key.name) == 0) unused.push_back(key.name);
  }
  return SettingsFlags({}, unused);
}

int RunMountCommand(const Arguments& arguments) {
  return RunMount(arguments.operands.front(), arguments.operands.back(), ChosenSettings(arguments),
                  arguments.Has("foreground") ? Attachment::kForeground : Attachment::kBackground,
                  arguments.Has("write-back") ? mount::Writing::kBack : mount::Writing::kThrough);
}

}  // namespace

Command MountCommand() {
  return {
      .name = "mount",
      .summary = "Serve a folder's databases to any program and any number of processes",
      .details =
          "DIR is served through FUSE at MOUNTPOINT, or over itself. Crashed databases in it are\n"
          "recovered first, and files that are no SQLite databases pass through. The command\n"
          "returns once the mount is ready. fusermount3 -u or SIGTERM ends it, and leaves plain\n"
          "databases. Root's mount serves every user, and another user's only that user.",
      .operands = "DIR [MOUNTPOINT]",
      .example =
          "flashbuf mount /var/lib/logger\n"
          "fusermount3 -u /var/lib/logger   # ends it",
      .flags = Join({{{"foreground", "", "Stay until it is unmounted, as for a service"},
                      {"write-back", "", "Faster, but a killed daemon loses what was not synced"}},
                     MountSettingsFlags()}),
      .run = RunMountCommand};
}

}  // namespace flashbuf::cli
