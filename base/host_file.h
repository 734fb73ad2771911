#pragma once

#include <flashbuf/bytes.h>
#include <sys/stat.h>
#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string_view>

namespace flashbuf {

// Throws the Error that matches errno, as in "cannot write app.db: No space left on device".
[[noreturn]] void FailWithErrno(std::string_view action, const std::filesystem::path& path);
// The errno of this thread's latest FailWithErrno, which it forgets; or 0.
[[nodiscard]] int TakeLastErrno();

// What a file is, whatever its name.
struct FileIdentity {
  std::uint64_t device = 0;
  std::uint64_t inode = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 mistakes the generated comparison with 0.
  auto operator<=>(const FileIdentity&) const = default;
};

// Nothing if `path` names no file, or cannot be examined.
[[nodiscard]] std::optional<FileIdentity> IdentityOf(const std::filesystem::path& path);

enum class LockKind : std::uint8_t { kNone, kShared, kExclusive };

// An open file of the host's file system. Short transfers and interruptions are retried; failures
// throw Error. Safe for concurrent use.
class HostFile {
 public:
  // `flags` are those of open(2).
  HostFile(std::filesystem::path path, int flags, unsigned permissions = 0644);
  // A nameless file in the directory where SQLite keeps its temporary files.
  [[nodiscard]] static HostFile Temporary();
  // A nameless file in RAM.
  [[nodiscard]] static HostFile InMemory(const char* label);
  HostFile(HostFile&& other) noexcept;
  HostFile& operator=(HostFile&& other) noexcept;
  ~HostFile();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  // Returns the bytes read, which are fewer than asked only at the end of the file.
  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out) const;
  void Write(std::uint64_t offset, ByteView bytes) const;
  void Sync() const;
  // Sends what is dirty on its way, and does not wait. A failure is for the next Sync to report.
  void StartWriting() const noexcept;
  [[nodiscard]] std::uint64_t Size() const;
  void Truncate(std::uint64_t size) const;
  // Grows the file to `size`, if it is smaller, and sets the new space aside.
  void Allocate(std::uint64_t size) const;
  [[nodiscard]] FileIdentity Identity() const;
  [[nodiscard]] bool IsWritable() const;

  // Locks the whole file until it is closed, or throws kBusy. The lock belongs to this open file,
  // so it also excludes SQLite's own locks in the same process.
  void Lock(bool exclusive) const;
  // Sets a lock of the same sort on a range; a `size` of 0 has no end. False if another is in the
  // way.
  [[nodiscard]] bool TryLock(LockKind kind, std::uint64_t offset, std::uint64_t size) const;
  void Unlock(std::uint64_t offset, std::uint64_t size) const noexcept;
  // A lock that someone else holds in the range.
  [[nodiscard]] LockKind LockOfOthers(std::uint64_t offset, std::uint64_t size) const;

 private:
  HostFile() = default;

  std::filesystem::path path_;
  int descriptor_ = -1;
  mutable std::optional<pid_t> locked_by_;
};

// What a file system writes of its own at a sync.
enum class SyncCost : std::uint8_t {
  kLow,
  kDearForNewSpace,  // A commit of its journal, unless the blocks have been written before.
  kAlwaysDear,
};
[[nodiscard]] SyncCost SyncCostOf(const HostFile& file);

[[nodiscard]] struct stat StatusOf(const HostFile& file);
[[nodiscard]] unsigned PermissionsOf(const HostFile& file);
// Gives a new file the permissions of `model`, whatever the umask, and for root its owner.
void ShareOwnership(const HostFile& file, const HostFile& model);

// Makes the creation or removal of `path` durable.
void SyncParentDirectory(const std::filesystem::path& path);

}  // namespace flashbuf
