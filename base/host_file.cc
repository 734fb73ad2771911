#include "base/host_file.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <tuple>
#include <utility>

#include "base/fail.h"
#include "base/sizes.h"

namespace flashbuf {
namespace {

ErrorKind KindOfErrno(int number) {
  switch (number) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
      return ErrorKind::kFull;
    case ENOENT:
    case ENOTDIR:
      return ErrorKind::kNotFound;
    case EACCES:
    case EPERM:
    case EROFS:
      return ErrorKind::kReadOnly;
    default:
      return ErrorKind::kIo;
  }
}

template <typename Call>
auto Uninterrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

thread_local int last_errno = 0;

struct flock LockOn(LockKind kind, std::uint64_t offset, std::uint64_t size) {
  constexpr std::array<short, 3> kTypes = {F_UNLCK, F_RDLCK, F_WRLCK};
  struct flock range {};
  range.l_type = kTypes[static_cast<std::size_t>(kind)];
  range.l_whence = SEEK_SET;
  range.l_start = static_cast<off_t>(offset);
  range.l_len = static_cast<off_t>(size);
  return range;
}

// In a daemon that closed its standard streams, a stray printf would land in the file.
int AboveStandardStreams(int descriptor) {
  if (descriptor < 0 || descriptor > STDERR_FILENO) return descriptor;
  const int high = ::fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  ::close(descriptor);
  return high;
}

std::filesystem::path TemporaryDirectory() {
  const std::initializer_list<const char*> candidates = {std::getenv("SQLITE_TMPDIR"),
                                                         std::getenv("TMPDIR"), "/var/tmp", "/tmp"};
  for (const char* directory : candidates) {
    if (directory != nullptr && ::access(directory, W_OK | X_OK) == 0) return directory;
  }
  return ".";
}

}  // namespace

void FailWithErrno(std::string_view action, const std::filesystem::path& path) {
  const int number = last_errno = errno;
  Fail(KindOfErrno(number), "cannot {} {}: {}", action, path.string(),
       std::generic_category().message(number));
}

int TakeLastErrno() { return std::exchange(last_errno, 0); }

struct stat StatusOf(const HostFile& file) {
  struct stat status {};
  if (::fstat(file.descriptor(), &status) < 0) FailWithErrno("examine", file.path());
  return status;
}

std::optional<FileIdentity> IdentityOf(const std::filesystem::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  return FileIdentity{status.st_dev, status.st_ino};
}

HostFile::HostFile(std::filesystem::path path, int flags, unsigned permissions)
    : path_(std::move(path)) {
  descriptor_ = AboveStandardStreams(
      Uninterrupted([&] { return ::open(path_.c_str(), flags | O_CLOEXEC, permissions); }));
  if (descriptor_ < 0) FailWithErrno("open", path_);
}

HostFile HostFile::Temporary() {
  std::string name = TemporaryDirectory() / "flashbuf-XXXXXX";
  HostFile file;
  file.descriptor_ = AboveStandardStreams(::mkostemp(name.data(), O_CLOEXEC));
  if (file.descriptor_ < 0) FailWithErrno("create", name);
  ::unlink(name.c_str());
  file.path_ = name;
  return file;
}

HostFile HostFile::InMemory(const char* label) {
  HostFile file;
  file.path_ = label;
  file.descriptor_ = AboveStandardStreams(::memfd_create(label, MFD_CLOEXEC));
  if (file.descriptor_ < 0) FailWithErrno("create", label);
  return file;
}

HostFile::HostFile(HostFile&& other) noexcept
    : path_(std::move(other.path_)),
      descriptor_(std::exchange(other.descriptor_, -1)),
      locked_by_(other.locked_by_) {}

HostFile& HostFile::operator=(HostFile&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  std::swap(locked_by_, other.locked_by_);
  return *this;
}

HostFile::~HostFile() {
  if (descriptor_ < 0) return;
  // A forked child shares the open file, so closing alone would leave the lock with it.
  if (locked_by_ && *locked_by_ == ::getpid()) Unlock(0, 0);
  ::close(descriptor_);
}

std::size_t HostFile::Read(std::uint64_t offset, ByteSpan out) const {
  std::size_t done = 0;
  while (done < out.size()) {
    const ssize_t count = Uninterrupted([&] {
      return ::pread(descriptor_, out.data() + done, out.size() - done,
                     static_cast<off_t>(offset + done));
    });
    if (count < 0) FailWithErrno("read", path_);
    if (count == 0) break;
    done += static_cast<std::size_t>(count);
  }
  return done;
}

void HostFile::Write(std::uint64_t offset, ByteView bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = Uninterrupted([&] {
      return ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done,
                      static_cast<off_t>(offset + done));
    });
    if (count < 0) FailWithErrno("write", path_);
    done += static_cast<std::size_t>(count);
  }
}

void HostFile::Sync() const {
  if (Uninterrupted([&] { return ::fdatasync(descriptor_); }) < 0) FailWithErrno("sync", path_);
}

// Without a flag to wait, the call leaves the file's record of errors unread.
void HostFile::StartWriting() const noexcept {
  (void)::sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
}

std::uint64_t HostFile::Size() const { return static_cast<std::uint64_t>(StatusOf(*this).st_size); }

void HostFile::Truncate(std::uint64_t size) const {
  if (Uninterrupted([&] { return ::ftruncate(descriptor_, static_cast<off_t>(size)); }) < 0) {
    FailWithErrno("resize", path_);
  }
}

void HostFile::Allocate(std::uint64_t size) const {
  const std::uint64_t from = Size();
  if (size <= from) return;
  // Where the file system cannot set space aside, the C library writes to each block instead.
  int error = EINTR;
  while (error == EINTR) {
    error =
        ::posix_fallocate(descriptor_, static_cast<off_t>(from), static_cast<off_t>(size - from));
  }
  if (error == EOPNOTSUPP || error == EINVAL) {
    const Bytes zeros(64 * kKiB);
    for (std::uint64_t offset = from; offset < size; offset += zeros.size()) {
      Write(offset, ByteView(zeros).first(AtMost(zeros.size(), size - offset)));
    }
  } else if (error != 0) {
    errno = error;
    FailWithErrno("grow", path_);
  }
}

FileIdentity HostFile::Identity() const {
  const struct stat status = StatusOf(*this);
  return {status.st_dev, status.st_ino};
}

bool HostFile::IsWritable() const {
  return (::fcntl(descriptor_, F_GETFL) & O_ACCMODE) != O_RDONLY;
}

void HostFile::Lock(bool exclusive) const {
  if (!TryLock(exclusive ? LockKind::kExclusive : LockKind::kShared, 0, 0)) {
    Fail(ErrorKind::kBusy, "{} is in use by another process", path_.string());
  }
  locked_by_ = ::getpid();
}

bool HostFile::TryLock(LockKind kind, std::uint64_t offset, std::uint64_t size) const {
  struct flock range = LockOn(kind, offset, size);
  if (::fcntl(descriptor_, F_OFD_SETLK, &range) == 0) return true;
  if (errno != EAGAIN && errno != EACCES) FailWithErrno("lock", path_);
  return false;
}

void HostFile::Unlock(std::uint64_t offset, std::uint64_t size) const noexcept {
  struct flock range = LockOn(LockKind::kNone, offset, size);
  ::fcntl(descriptor_, F_OFD_SETLK, &range);
}

LockKind HostFile::LockOfOthers(std::uint64_t offset, std::uint64_t size) const {
  struct flock range = LockOn(LockKind::kExclusive, offset, size);
  if (::fcntl(descriptor_, F_OFD_GETLK, &range) < 0) FailWithErrno("examine the locks of", path_);
  if (range.l_type == F_UNLCK) return LockKind::kNone;
  return range.l_type == F_RDLCK ? LockKind::kShared : LockKind::kExclusive;
}

// One that is not known is taken for ext4, as what lies under an overlay mostly is.
SyncCost SyncCostOf(const HostFile& file) {
  constexpr std::uint32_t kZfsMagic = 0x2fc12fc1;
  struct statfs status {};
  if (::fstatfs(file.descriptor(), &status) < 0) return SyncCost::kLow;
  switch (static_cast<std::uint32_t>(status.f_type)) {
    case BTRFS_SUPER_MAGIC:
      return SyncCost::kAlwaysDear;
    case XFS_SUPER_MAGIC:   // It logs the use of new space in a fraction of a page.
    case F2FS_SUPER_MAGIC:  // To these, all space is new.
    case NILFS_SUPER_MAGIC:
    case kZfsMagic:
    case TMPFS_MAGIC:
      return SyncCost::kLow;
    default:
      return SyncCost::kDearForNewSpace;
  }
}

unsigned PermissionsOf(const HostFile& file) { return StatusOf(file).st_mode & 0777; }

// Both calls fail, harmlessly, on file systems that have no owners, such as FAT.
void ShareOwnership(const HostFile& file, const HostFile& model) {
  const struct stat status = StatusOf(model);
  std::ignore = ::fchmod(file.descriptor(), status.st_mode & 0777);
  if (::geteuid() == 0) std::ignore = ::fchown(file.descriptor(), status.st_uid, status.st_gid);
}

void SyncParentDirectory(const std::filesystem::path& path) {
  const HostFile directory(path.has_parent_path() ? path.parent_path() : ".",
                           O_RDONLY | O_DIRECTORY);
  // Some file systems cannot sync a directory, and say so with EINVAL.
  if (::fsync(directory.descriptor()) < 0 && errno != EINVAL) {
    FailWithErrno("sync", directory.path());
  }
}

}  // namespace flashbuf
