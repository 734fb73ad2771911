#include "base/mounts.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>

#include "base/kernel_text.h"
#include "base/parse.h"
#include "base/whole_number.h"

namespace flashbuf {
namespace {

// The kernel writes blanks, commas and backslashes in names as \ooo.
std::string WithoutOctalEscapes(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const auto code =
        text.size() >= 4 && text[0] == '\\' ? NumberIn(text.substr(1, 3), 8) : std::nullopt;
    plain += code ? static_cast<char>(*code) : text[0];
    text.remove_prefix(code ? 4 : 1);
  }
  return plain;
}

void AddMountOptions(std::string_view list, MountEntry& mount) {
  for (const std::string_view option : Split(list, ',')) {
    const std::size_t equals = option.find('=');
    mount.options.emplace(
        option.substr(0, equals),
        equals == std::string_view::npos ? "" : WithoutOctalEscapes(option.substr(equals + 1)));
  }
}

// 36 35 98:0 /root /point rw,noatime [TAG...] - ext4 /dev/sda1 rw,lazytime
std::optional<MountEntry> ParseMountLine(std::string_view line) {
  const std::vector<std::string_view> fields = Split(line, ' ');  // The source may be empty.
  if (fields.size() < 10) return std::nullopt;
  const auto dash = std::find(fields.begin() + 6, fields.end(), "-");
  const std::vector<std::string_view> numbers = Split(fields[2], ':');
  if (fields.end() - dash < 4 || numbers.size() != 2) return std::nullopt;
  const auto id = NumberIn(fields[0]);
  const auto high = NumberIn(numbers[0]);
  const auto low = NumberIn(numbers[1]);
  if (!id || !high || !low) return std::nullopt;
  MountEntry mount{.id = *id,
                   .device = makedev(static_cast<unsigned>(*high), static_cast<unsigned>(*low)),
                   .point = WithoutOctalEscapes(fields[4]),
                   .type = std::string(dash[1]),
                   .source = WithoutOctalEscapes(dash[2])};
  AddMountOptions(fields[5], mount);
  AddMountOptions(dash[3], mount);
  return mount;
}

// An overlay gives its upper layer's size as its own.
bool HaveOneSize(const std::filesystem::path& one, const std::filesystem::path& other) {
  struct statvfs first {};
  struct statvfs second {};
  return ::statvfs(one.c_str(), &first) == 0 && ::statvfs(other.c_str(), &second) == 0 &&
         first.f_blocks == second.f_blocks;
}

}  // namespace

std::vector<MountEntry> ParseMounts(std::string_view mountinfo) {
  std::vector<MountEntry> mounts;
  for (const std::string_view line : Split(mountinfo, '\n')) {
    if (std::optional<MountEntry> mount = ParseMountLine(line)) mounts.push_back(std::move(*mount));
  }
  return mounts;
}

std::optional<std::uint64_t> MountIdOf(const HostFile& file) {
  struct statx status {};
  if (::statx(file.descriptor(), "", AT_EMPTY_PATH, STATX_MNT_ID, &status) == 0 &&
      status.stx_mnt_id != 0) {  // Not the mask: qemu-user passes that on, but not the id.
    return status.stx_mnt_id;
  }
  const std::string about =  // Before Linux 5.8.
      ReadKernelText(fmt::format("/proc/self/fdinfo/{}", file.descriptor())).value_or("");
  const std::vector<std::string_view> words = WordsOf(about);
  const auto label = std::ranges::find(words, "mnt_id:");
  return words.end() - label >= 2 ? NumberIn(label[1]) : std::nullopt;
}

std::vector<MountEntry> AllMounts() {
  return ParseMounts(ReadKernelText("/proc/self/mountinfo").value_or(""));
}

bool IsWithin(const std::filesystem::path& path, const std::filesystem::path& folder) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first ==
         folder.end();
}

std::optional<MountEntry> MountHolding(const std::filesystem::path& path) {
  if (!IdentityOf(path)) return std::nullopt;
  const std::optional<std::uint64_t> id = MountIdOf(HostFile(path, O_PATH));
  for (MountEntry& mount : AllMounts()) {
    if (mount.id == id) return std::move(mount);
  }
  return std::nullopt;
}

std::optional<MountEntry> MountUnder(const std::filesystem::path& path) {
  std::optional<MountEntry> mount = MountHolding(path);
  if (!mount || mount->type != "overlay") return mount;
  // The name is the mounter's. In a container it leads nowhere, or somewhere else.
  const auto upper = mount->options.find("upperdir");
  if (upper == mount->options.end() || !upper->second.starts_with('/') ||
      !HaveOneSize(path, upper->second)) {
    return mount;
  }
  return MountHolding(upper->second);
}

std::filesystem::path NearestExisting(const std::filesystem::path& path) {
  std::filesystem::path place = std::filesystem::absolute(path);
  while (!IdentityOf(place) && place.has_relative_path()) place = place.parent_path();
  return place;
}

std::filesystem::path PlaceToSync(const std::filesystem::path& path) {
  const std::filesystem::path place = std::filesystem::canonical(NearestExisting(path));
  const std::filesystem::path folder = place.parent_path();
  const bool folder_serves =
      !std::filesystem::is_directory(place) &&
      MountIdOf(HostFile(place, O_PATH)) == MountIdOf(HostFile(folder, O_PATH));
  return folder_serves ? folder : place;
}

void SyncFileSystem(const HostFile& place) {
  if (::syncfs(place.descriptor()) != 0) FailWithErrno("sync the file system of", place.path());
}

}  // namespace flashbuf
