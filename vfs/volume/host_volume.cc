#include "vfs/volume/host_volume.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/fail.h"

namespace flashbuf {
namespace {

struct statvfs FileSystemOf(const HostFile& file) {
  struct statvfs status {};
  if (::fstatvfs(file.descriptor(), &status) < 0) FailWithErrno("examine", file.path());
  return status;
}

// Nothing if the file is missing.
std::optional<HostFile> OpenExisting(const std::string& name) {
  for (const int access : {O_RDWR, O_RDONLY}) {
    try {
      return HostFile(name, access | O_NOFOLLOW);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::kNotFound) break;
      if (error.kind() != ErrorKind::kReadOnly || access == O_RDONLY) throw;
    }
  }
  return std::nullopt;
}

}  // namespace

class HostVolume::Handle final : public File {
 public:
  Handle(HostVolume& volume, std::shared_ptr<const HostFile> file, Shadow::FileId id)
      : volume_(volume),
        shadow_(volume.shadow_),
        owner_(std::move(file)),
        file_(*owner_),
        writable_(file_.IsWritable()),
        id_(id) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() override { volume_.Release(id_); }

  std::size_t Read(std::uint64_t offset, ByteSpan out) override {
    const std::size_t count = file_.Read(offset, out);
    shadow_.Read(id_, offset, count);
    return count;
  }
  void Write(std::uint64_t offset, ByteView bytes, WriteTag tag) override {
    RequireWritable();
    file_.Write(offset, bytes);
    shadow_.Write(id_, offset, bytes.size(), tag);
  }
  void Sync() override {
    if (!writable_) return;
    if (volume_.host_sync_) file_.Sync();
    shadow_.Sync(id_);
  }
  void ExpectSync() override {
    if (volume_.host_sync_) file_.StartWriting();
  }
  std::uint64_t Size() override { return file_.Size(); }
  void Truncate(std::uint64_t size) override {
    RequireWritable();
    file_.Truncate(size);
    shadow_.Truncate(id_, size);
  }
  void Allocate(std::uint64_t size) override {
    RequireWritable();
    const std::uint64_t old_size = file_.Size();
    try {
      file_.Allocate(size);
    } catch (const Error&) {
      file_.Truncate(old_size);
      throw;
    }
  }
  // Punching a hole would give up the space, so the card never learns that these bytes are dead.
  void Discard(std::uint64_t /*offset*/, std::uint64_t /*size*/) override { RequireWritable(); }
  [[nodiscard]] EraseCounts WearAt(std::uint64_t offset) const override {
    return shadow_.WearAt(id_, offset);
  }
  [[nodiscard]] const HostFile* host_file() const override { return &file_; }

 private:
  void RequireWritable() const {
    if (writable_) return;
    Fail(ErrorKind::kReadOnly, "cannot change {}: it is open read-only", file_.path().string());
  }

  HostVolume& volume_;
  Shadow& shadow_;
  const std::shared_ptr<const HostFile> owner_;
  const HostFile& file_;
  const bool writable_;
  const Shadow::FileId id_;
};

HostVolume::HostVolume(std::shared_ptr<const HostFile> database, const DeviceConfig& config)
    : database_(std::move(database)),
      read_only_(!database_->IsWritable()),
      host_sync_(config.host_sync),
      shadow_(config) {}

std::unique_ptr<File> HostVolume::Open(const std::string& name, IfMissing missing) {
  std::shared_ptr<const HostFile> file = database_;
  if (name != file->path().native()) file = std::make_shared<HostFile>(OpenOrCreate(name, missing));
  const MutexLock lock(mutex_);
  const Shadow::FileId id = ids_.try_emplace(name, unused_id_++).first->second;
  ++tracked_[id].handles;
  return std::make_unique<Handle>(*this, std::move(file), id);
}

bool HostVolume::Exists(const std::string& name) {
  struct stat status {};
  return ::lstat(name.c_str(), &status) == 0;  // As Open follows no link.
}

bool HostVolume::HasBytes(const std::string& name) {
  struct stat status {};
  return ::stat(name.c_str(), &status) == 0 && status.st_size > 0;
}

void HostVolume::Remove(const std::string& name) {
  if (::unlink(name.c_str()) < 0) FailWithErrno("remove", name);
  const MutexLock lock(mutex_);
  if (const auto named = ids_.extract(name)) {
    tracked_[named.mapped()].removed = true;
    ForgetIfUnused(named.mapped());
  }
}

// Always, as other processes change names too.
void HostVolume::SyncNames() {
  try {
    if (!read_only() && host_sync_) SyncParentDirectory(database_->path());
  } catch (const Error& error) {
    // A folder that may not be listed cannot be synced, and SQLite too goes on without.
    if (error.kind() != ErrorKind::kReadOnly) throw;
  }
}

std::uint64_t HostVolume::CapacityBytes() {
  const auto status = FileSystemOf(*database_);
  return std::uint64_t{status.f_blocks} * status.f_frsize;
}

std::uint64_t HostVolume::FreeBytes() {
  const auto status = FileSystemOf(*database_);
  return std::uint64_t{status.f_bavail} * status.f_frsize;
}

Device& HostVolume::device() {
  CountClosedFiles();
  return shadow_.device();
}

void HostVolume::LookAtDevice(const std::function<void(const Device&)>& visit) {
  CountClosedFiles();
  shadow_.Look(visit);
}

void HostVolume::CountClosedFiles() {
  const MutexLock lock(mutex_);
  for (const auto& [id, file] : tracked_) {
    if (file.handles == 0) shadow_.Sync(id);
  }
}

void HostVolume::CountUnsynced() {
  const MutexLock lock(mutex_);
  for (const auto& [id, file] : tracked_) shadow_.Sync(id);
}

HostFile HostVolume::OpenOrCreate(const std::string& name, IfMissing missing) const {
  if (std::optional<HostFile> existing = OpenExisting(name)) return std::move(*existing);
  if (missing == IfMissing::kFail) Fail(ErrorKind::kNotFound, "{} does not exist", name);
  try {
    HostFile file(name, O_RDWR | O_CREAT | O_NOFOLLOW, PermissionsOf(*database_));
    ShareOwnership(file, *database_);  // Whoever may use the database must be able to recover it.
    return file;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kReadOnly) throw;
    Fail(error.kind(), "the folder {} is not writable: {}",
         database_->path().parent_path().string(), error.what());
  }
}

void HostVolume::Release(Shadow::FileId id) {
  const MutexLock lock(mutex_);
  --tracked_[id].handles;
  ForgetIfUnused(id);
}

void HostVolume::ForgetIfUnused(Shadow::FileId id) {
  if (const Tracked& file = tracked_[id]; file.handles > 0 || !file.removed) return;
  shadow_.Truncate(id, 0);
  tracked_.erase(id);
}

}  // namespace flashbuf
