#include "vfs/volume/store.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>

#include "base/fail.h"
#include "nandsim/chip/image.h"
#include "vfs/volume/host_volume.h"
#include "vfs/volume/nand_volume.h"

namespace flashbuf {
namespace {

enum class Occupant : std::uint8_t { kNothing, kEmptyFile, kImage, kOtherFile };

// Opens nothing, and so takes an image for any other file.
Occupant GlanceAt(const std::filesystem::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) < 0) {
    if (errno != ENOENT) FailWithErrno("open", path);
    return Occupant::kNothing;
  }
  if (!S_ISREG(status.st_mode)) {
    Fail(ErrorKind::kInvalidArgument, "{} is {}", path.string(),
         S_ISDIR(status.st_mode) ? "a directory, not a file" : "not an ordinary file");
  }
  return status.st_size == 0 ? Occupant::kEmptyFile : Occupant::kOtherFile;
}

void RequireCreatable(const std::filesystem::path& path, Access access, IfMissing missing) {
  if (access == Access::kReadOnly || missing == IfMissing::kFail) {
    Fail(ErrorKind::kNotFound, "{} does not exist", path.string());
  }
}

// Calls `open` with `access`, and again to read only if an existing file may not be written.
template <typename Open>
auto OpenAsPermitted(Occupant occupant, Access access, Open open) {
  try {
    return open(access);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kReadOnly || access == Access::kReadOnly) throw;
    if (occupant == Occupant::kNothing) {
      Fail(error.kind(), "the folder is not writable: {}", error.what());
    }
  }
  return open(Access::kReadOnly);
}

std::unique_ptr<NandVolume> Mount(const std::filesystem::path& path, Occupant occupant,
                                  const DeviceConfig& config, Access access) {
  auto device = occupant == Occupant::kImage ? Device::Open(path, config, access)
                                             : Device::Create(path, config);
  try {
    return std::make_unique<NandVolume>(std::move(device), access);
  } catch (const Error& error) {
    // An image that cannot hold a volume would only block the next attempt.
    if (occupant != Occupant::kImage && error.kind() == ErrorKind::kInvalidArgument) {
      HostFile(path, O_RDWR).Truncate(0);
    }
    Fail(error.kind(), "{}: {}", path.string(), error.what());
  }
}

Store OpenImageStore(const std::filesystem::path& path, Occupant occupant,
                     const DeviceConfig& config, Access access, IfMissing missing) {
  auto volume = Mount(path, occupant, config, access);
  if (!volume->Exists(kDatabaseInImage)) {
    const bool wanted = missing == IfMissing::kCreate || occupant != Occupant::kImage;
    if (!wanted || volume->read_only()) {
      Fail(ErrorKind::kNotFound, "{} is a NAND image that holds no SQLite database", path.string());
    }
    volume->Open(kDatabaseInImage, IfMissing::kCreate).reset();
  }
  return {Backend::kNand, std::move(volume), kDatabaseInImage};
}

}  // namespace

Store OpenSharedStore(const std::filesystem::path& path, const Settings& settings, Access access,
                      IfMissing missing, const HostOpener& open) {
  const Occupant occupant = GlanceAt(path);
  if (occupant == Occupant::kNothing) RequireCreatable(path, access, missing);
  return OpenAsPermitted(occupant, access, [&](Access permitted) -> Store {
    const bool writable = permitted == Access::kReadWrite;
    if (occupant != Occupant::kOtherFile && settings.backend == Backend::kNand && writable) {
      return OpenImageStore(path, occupant, settings.device, permitted, missing);
    }
    const int create = occupant == Occupant::kNothing ? O_CREAT : 0;
    // The log lies beside the file itself, whatever links lead there, and the program may change
    // its directory while the store is open.
    const auto real = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
    auto file = open(real, writable ? O_RDWR | create : O_RDONLY);
    if (nand::Image::Recognises(*file)) {
      file.reset();
      return OpenImageStore(path, Occupant::kImage, settings.device, permitted, missing);
    }
    return {Backend::kFile, std::make_unique<HostVolume>(file, settings.device), file->path(),
            file};
  });
}

Store OpenStore(const std::filesystem::path& path, const Settings& settings, Access access,
                IfMissing missing) {
  Store store = OpenSharedStore(path, settings, access, missing, [](const auto& name, int flags) {
    return std::make_shared<const HostFile>(name, flags);
  });
  if (store.host_file) store.host_file->Lock(!store.volume->read_only());
  return store;
}

std::unique_ptr<NandVolume> OpenImage(const std::filesystem::path& path, const DeviceConfig& config,
                                      Access access, IfMissing missing) {
  Occupant occupant = GlanceAt(path);
  if (occupant == Occupant::kOtherFile && Device::IsImage(path)) occupant = Occupant::kImage;
  if (occupant == Occupant::kNothing) RequireCreatable(path, access, missing);
  return OpenAsPermitted(occupant, access, [&](Access permitted) {
    const bool is_new = occupant == Occupant::kNothing || occupant == Occupant::kEmptyFile;
    const bool may_create = permitted == Access::kReadWrite && missing == IfMissing::kCreate;
    if (occupant != Occupant::kImage && !(is_new && may_create)) {
      Fail(ErrorKind::kDamaged, "{} is not a NAND image", path.string());
    }
    return Mount(path, occupant, config, permitted);
  });
}

}  // namespace flashbuf
