#include "tests/vfs/sqlite/test_disk.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <set>

#include "tests/support/paths.h"

namespace flashbuf::testing {
namespace {

using Call = TestDisk::Call;

constexpr std::size_t kDiskSector = 512;
TestDisk* watching_disk = nullptr;

void ApplyWrite(const TestDisk::Event& write, std::string& file,
                const std::function<bool()>& keep) {
  for (std::size_t done = 0; done < write.bytes.size();) {
    const std::size_t at = write.offset + done;
    const std::size_t size = std::min(write.bytes.size() - done, kDiskSector - at % kDiskSector);
    if (keep()) {
      file.resize(std::max(file.size(), at + size));
      file.replace(at, size, write.bytes, done, size);
    }
    done += size;
  }
}

// The kernel writes whole blocks, with whatever else its cache holds of them.
void WidenToBlocks(TestDisk::Event& write, int descriptor) {
  constexpr std::uint64_t kBlock = 4096;
  const std::uint64_t start = write.offset / kBlock * kBlock;
  const std::uint64_t end = write.offset + write.bytes.size();
  std::string blocks((end + kBlock - 1) / kBlock * kBlock - start, '\0');
  const ssize_t size = ::pread(descriptor, blocks.data(), blocks.size(), static_cast<off_t>(start));
  if (size < 0) return;
  blocks.resize(std::max<std::uint64_t>(size, end - start));
  write.bytes = blocks.replace(write.offset - start, write.bytes.size(), write.bytes);
  write.offset = start;
}

// Sets errno, and returns true, if the call is to fail.
bool Refused(Call call, const std::filesystem::path& path, std::uint64_t offset = 0,
             std::string_view bytes = {}, int descriptor = -1) {
  const int error = watching_disk->Notice(call, path, offset, bytes, descriptor);
  if (error != 0) errno = error;
  return error != 0;
}

std::filesystem::path PathOfDescriptor(int descriptor) {
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor));
}

}  // namespace

Folder ReadFolder(const std::filesystem::path& path) {
  Folder folder;
  for (const auto& entry : std::filesystem::directory_iterator(path)) {
    folder[entry.path().filename()] = ReadFile(entry.path());
  }
  return folder;
}

void ReplaceFolder(const std::filesystem::path& path, const Folder& folder) {
  for (const auto& entry : std::filesystem::directory_iterator(path)) {
    std::filesystem::remove(entry.path());
  }
  for (const auto& [name, contents] : folder) WriteFile(path / name, contents);
}

TestDisk::TestDisk(std::filesystem::path folder)
    : folder_(std::move(folder)), start_(ReadFolder(folder_)) {
  for (const auto& [name, contents] : start_) files_[name] = file_count_++;
  watching_disk = this;
}

TestDisk::~TestDisk() { watching_disk = nullptr; }

int TestDisk::Notice(Call call, const std::filesystem::path& path, std::uint64_t offset,
                     std::string_view bytes, int descriptor) {
  if ((call == Call::kSyncNames ? path : path.parent_path()) != folder_) return 0;
  Event event{call, path.filename(), 0, offset, std::string(bytes), moment()};
  const int error = fault ? fault(event) : 0;
  if (error != 0 && call != Call::kSync) return error;
  const std::lock_guard lock(noticing_);
  if (call == Call::kCreate) files_[event.name] = file_count_++;
  if (call != Call::kSyncNames && !files_.contains(event.name)) return error;
  if (call != Call::kSyncNames) event.file = files_[event.name];
  if (call == Call::kRename) files_[event.bytes] = event.file;
  if (call == Call::kWrite && failed_files_.contains(event.file)) WidenToBlocks(event, descriptor);
  if (error != 0) {
    event.call = Call::kFailedSync;
    failed_files_.insert(event.file);
  }
  events.push_back(std::move(event));
  return error;
}

std::size_t TestDisk::moment() {
  const std::lock_guard lock(noticing_);
  return events.size();
}

Folder TestDisk::AfterPowerCut(std::size_t moment, std::mt19937& random) const {
  std::map<std::string, std::size_t> names;
  std::map<std::size_t, std::string> contents;
  for (const auto& [name, bytes] : start_) {
    names[name] = contents.size();
    contents[names[name]] = bytes;
  }
  // A write's fate is that of the next sync to begin, unless one that is running fails first.
  std::vector<bool> is_durable(moment);
  std::map<std::size_t, std::vector<const Event*>> later_syncs;
  bool names_synced = false;
  for (std::size_t i = moment; i-- > 0;) {
    const Event& event = events[i];
    std::vector<const Event*>& syncs = later_syncs[event.file];
    if (event.call == Call::kSync || event.call == Call::kFailedSync) syncs.push_back(&event);
    names_synced = names_synced || event.call == Call::kSyncNames;
    const auto succeeds = [](const Event* sync) { return sync->call == Call::kSync; };
    if (event.call == Call::kWrite) {
      const auto next = std::find_if(syncs.rbegin(), syncs.rend(), [&](const Event* sync) {
        return sync->began > i || !succeeds(sync);
      });
      is_durable[i] = next != syncs.rend() && succeeds(*next);
    } else {
      is_durable[i] =
          event.call == Call::kResize ? std::ranges::any_of(syncs, succeeds) : names_synced;
    }
  }

  const auto eighths_kept = 1 + random() % 7;
  const auto lucky = [&] { return random() % 8 < eighths_kept; };
  for (std::size_t i = 0; i < moment; ++i) {
    const Event& event = events[i];
    const bool durable = is_durable[i];
    if (!durable && !lucky()) continue;
    if (event.call == Call::kCreate) names[event.name] = event.file;
    if (event.call == Call::kRemove) names.erase(event.name);
    if (event.call == Call::kRename && names.erase(event.name) > 0) names[event.bytes] = event.file;
    if (event.call == Call::kResize) contents[event.file].resize(event.offset);
    if (event.call == Call::kWrite) {
      const bool torn = !durable && random() % 2 == 0;
      ApplyWrite(event, contents[event.file], [&] { return !torn || lucky(); });
    }
  }
  Folder folder;
  for (const auto& [name, file] : names) folder[name] = contents[file];
  return folder;
}

extern "C" {

int __real_open64(const char* path, int flags, mode_t permissions);
ssize_t __real_pwrite64(int descriptor, const void* bytes, size_t size, off_t offset);
int __real_fdatasync(int descriptor);
int __real_fsync(int descriptor);
int __real_ftruncate64(int descriptor, off_t size);
int __real_posix_fallocate64(int descriptor, off_t offset, off_t size);
int __real_unlink(const char* path);
int __real_rename(const char* from, const char* to);

int __wrap_open64(const char* path, int flags, mode_t permissions) {
  const bool creates =
      watching_disk != nullptr && (flags & O_CREAT) != 0 && !std::filesystem::exists(path);
  return creates && Refused(Call::kCreate, path) ? -1 : __real_open64(path, flags, permissions);
}

ssize_t __wrap_pwrite64(int descriptor, const void* bytes, size_t size, off_t offset) {
  if (watching_disk != nullptr && Refused(Call::kWrite, PathOfDescriptor(descriptor), offset,
                                          {static_cast<const char*>(bytes), size}, descriptor)) {
    return -1;
  }
  return __real_pwrite64(descriptor, bytes, size, offset);
}

int __wrap_fdatasync(int descriptor) {
  if (watching_disk == nullptr) return __real_fdatasync(descriptor);
  return Refused(Call::kSync, PathOfDescriptor(descriptor)) ? -1 : 0;
}

int __wrap_fsync(int descriptor) {
  if (watching_disk == nullptr) return __real_fsync(descriptor);
  return Refused(Call::kSyncNames, PathOfDescriptor(descriptor)) ? -1 : 0;
}

int __wrap_ftruncate64(int descriptor, off_t size) {
  if (watching_disk != nullptr && Refused(Call::kResize, PathOfDescriptor(descriptor), size))
    return -1;
  return __real_ftruncate64(descriptor, size);
}

int __wrap_posix_fallocate64(int descriptor, off_t offset, off_t size) {
  if (watching_disk != nullptr &&
      Refused(Call::kResize, PathOfDescriptor(descriptor), offset + size)) {
    return errno;
  }
  return __real_posix_fallocate64(descriptor, offset, size);
}

int __wrap_unlink(const char* path) {
  return watching_disk != nullptr && Refused(Call::kRemove, path) ? -1 : __real_unlink(path);
}

int __wrap_rename(const char* from, const char* to) {
  const std::string name = std::filesystem::path(to).filename();
  return watching_disk != nullptr && Refused(Call::kRename, from, 0, name)
             ? -1
             : __real_rename(from, to);
}

}  // extern "C"

}  // namespace flashbuf::testing
