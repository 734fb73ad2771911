#pragma once

#include <flashbuf/bytes.h>
#include <flashbuf/device_config.h>
#include <flashbuf/policy.h>

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace flashbuf {

enum class IoMode : std::uint8_t { kBuffered, kStock };
enum class Backend : std::uint8_t { kNand, kFile };
enum class SharingMode : std::uint8_t { kAuto, kExclusive };

using KeyValues = std::vector<std::pair<std::string, std::string>>;

// Everything that a user can set; docs/settings.md lists the keys. A wrong key or value throws
// kInvalidArgument, listing the valid ones.
struct Settings {
  std::string policy{kDefaultPolicy};
  std::uint64_t pool = 16 * kMiB;
  double parked = 0.25;
  IoMode io = IoMode::kBuffered;
  Backend backend = Backend::kNand;
  std::uint64_t log = 32 * kMiB;
  DeviceConfig device;
  KeyValues chip_overrides;  // Already in `device.chip`; kept to lay over a preset named later.
  SharingMode sharing = SharingMode::kAuto;
  std::optional<std::chrono::milliseconds> idle = std::chrono::minutes(10);  // Unset: never.
  std::optional<std::chrono::milliseconds> linger;
  std::optional<std::chrono::milliseconds> sync_interval;
  std::optional<std::uint64_t> all_pools;  // Unset: eight times the largest `pool` in use.

  // From `key=value&key=value`. Later wins: defaults, the file that FLASHBUF_CONFIG names, the file
  // that `config` names, the other keys.
  [[nodiscard]] static Settings Parse(std::string_view text);
  [[nodiscard]] static Settings From(const KeyValues& keys);
  // These settings with the file that `config` names, then the other keys, laid over them.
  [[nodiscard]] Settings With(const KeyValues& keys) const;

  // Every key in effect, in a form that From reads back.
  [[nodiscard]] KeyValues ToKeyValues() const;

  [[nodiscard]] static bool IsKey(std::string_view key);
  // The key that `key` is probably a slip for, if any.
  [[nodiscard]] static std::optional<std::string> NearMiss(std::string_view key);
};

}  // namespace flashbuf
