#include "vfs/sqlite/descriptors.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <list>
#include <set>

#include "base/mutex.h"
#include "vfs/sqlite/api.h"
#include "vfs/sqlite/lease.h"

namespace flashbuf::sqlite {
namespace {

// With a number this high there are so many descriptors that asking the kernel beats a search.
constexpr int kManyDescriptors = 128;

struct Lockable {
  Lockable(const std::filesystem::path& path, int flags, unsigned permissions)
      : file(path, flags, permissions), identity(file.Identity()), kept(file.descriptor()) {}

  HostFile file;
  FileIdentity identity;
  KeptFromChildren kept;
};

struct Descriptors {
  Mutex closing;  // Taken before `listing`.
  std::list<std::unique_ptr<Lockable>> unused FLASHBUF_GUARDED_BY(closing);
  Mutex listing;
  std::set<const KeptFromChildren*> kept FLASHBUF_GUARDED_BY(listing);
  const Descriptors* parents = nullptr;  // What a child inherited, and must never destroy.
};

Descriptors*& AllDescriptors();

// Unchecked, as the locks are taken in one handler and dropped in another.
void HoldDescriptorsForFork() FLASHBUF_UNCHECKED {
  AllDescriptors()->closing.lock();
  AllDescriptors()->listing.lock();
}
void ResumeDescriptors() FLASHBUF_UNCHECKED {
  AllDescriptors()->listing.unlock();
  AllDescriptors()->closing.unlock();
}
void DropDescriptorsInChild() FLASHBUF_UNCHECKED {
  for (const KeptFromChildren* kept : AllDescriptors()->kept) kept->Replace();
  ResumeDescriptors();
  AllDescriptors() = new Descriptors{.parents = AllDescriptors()};
}

Descriptors*& AllDescriptors() {
  static Descriptors* all = [] {
    pthread_atfork(HoldDescriptorsForFork, ResumeDescriptors, DropDescriptorsInChild);
    return new Descriptors;
  }();
  return all;
}

// Whether the process has the file open by some descriptor that is not among the unused.
bool IsOpenHere(const Lockable& ours, Descriptors& all) FLASHBUF_REQUIRES(all.closing) {
  if (ours.file.descriptor() >= kManyDescriptors && Lease::CouldBeHad(ours.file)) return false;
  DIR* const folder = ::opendir("/proc/self/fd");
  if (folder == nullptr) {
    return !Lease::CouldBeHad(ours.file) && ours.file.LockOfOthers(0, 0) != LockKind::kNone;
  }
  bool found = false;
  for (const dirent* entry = nullptr; !found && (entry = ::readdir(folder)) != nullptr;) {
    const int descriptor = entry->d_name[0] == '.' ? -1 : std::atoi(entry->d_name);
    struct stat status {};
    found = ::fstat(descriptor, &status) == 0 &&
            FileIdentity{status.st_dev, status.st_ino} == ours.identity;
    for (const auto& unused : all.unused) found = found && unused->file.descriptor() != descriptor;
  }
  ::closedir(folder);
  return found;
}

void CloseWhenSafe(std::unique_ptr<Lockable> lockable) noexcept {
  lockable->file.Unlock(0, 0);
  Descriptors& all = *AllDescriptors();
  const MutexLock lock(all.closing);
  // SQLite's own VFS takes this between opening a file and locking it.
  sqlite3_mutex* const opens = sqlite3_mutex_alloc(SQLITE_MUTEX_STATIC_VFS1);
  sqlite3_mutex_enter(opens);
  try {
    all.unused.push_back(std::move(lockable));
    for (auto next = all.unused.begin(); next != all.unused.end();) {
      next = IsOpenHere(**next, all) ? std::next(next) : all.unused.erase(next);
    }
  } catch (const std::exception&) {
    // The next close tries again.
  }
  sqlite3_mutex_leave(opens);
}

std::unique_ptr<Lockable> TakeUnused(const std::filesystem::path& path, int flags) {
  Descriptors& all = *AllDescriptors();
  const MutexLock lock(all.closing);
  const auto same = std::ranges::find_if(all.unused, [&](const auto& unused) {
    return unused->file.path() == path && unused->identity == IdentityOf(path) &&
           unused->file.IsWritable() == ((flags & O_ACCMODE) != O_RDONLY);
  });
  if (same == all.unused.end()) return nullptr;
  std::unique_ptr<Lockable> taken = std::move(*same);
  all.unused.erase(same);
  return taken;
}

}  // namespace

std::shared_ptr<const HostFile> OpenLockable(const std::filesystem::path& path, int flags,
                                             unsigned permissions) {
  std::unique_ptr<Lockable> opened = TakeUnused(path, flags);
  if (!opened) opened = std::make_unique<Lockable>(path, flags, permissions);
  const std::shared_ptr<Lockable> owner(opened.release(), [](Lockable* lockable) {
    CloseWhenSafe(std::unique_ptr<Lockable>(lockable));
  });
  return {owner, &owner->file};
}

KeptFromChildren::KeptFromChildren(int descriptor) : KeptFromChildren(nullptr, 0) {
  Descriptors& all = *AllDescriptors();
  const MutexLock lock(all.listing);
  descriptor_ = descriptor;
}

KeptFromChildren::KeptFromChildren(void* mapping, std::size_t size)
    : mapping_(mapping), size_(size) {
  Descriptors& all = *AllDescriptors();
  const MutexLock lock(all.listing);
  all.kept.insert(this);
}

KeptFromChildren::~KeptFromChildren() {
  Descriptors& all = *AllDescriptors();
  const MutexLock lock(all.listing);
  all.kept.erase(this);
}

// The number and the addresses stay taken, since SQLite still has them.
void KeptFromChildren::Replace() const noexcept {
  if (mapping_ != nullptr) {
    (void)::mmap(mapping_, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
                 -1, 0);
  }
  if (descriptor_ < 0) return;
  const int harmless = ::open("/", O_PATH | O_CLOEXEC);
  if (harmless < 0 || ::dup3(harmless, descriptor_, O_CLOEXEC) < 0) ::close(descriptor_);
  ::close(harmless);
}

}  // namespace flashbuf::sqlite
