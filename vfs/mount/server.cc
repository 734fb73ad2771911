#include "vfs/mount/server.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "base/fail.h"
#include "base/mounts.h"
#include "vfs/mount/operations.h"
#include "vfs/mount/workers.h"

namespace flashbuf::mount {
namespace {

// Of the journal, WAL and changed pages of one database, unless `log` is larger.
constexpr std::uint64_t kLeastRam = 32 * kMiB;

using Session = std::unique_ptr<fuse_session, void (*)(fuse_session*)>;

std::string Escaped(std::string_view value) {
  std::string escaped;
  for (const char letter : value) {
    if (letter == ',' || letter == '\\') escaped += '\\';
    escaped += letter;
  }
  return escaped;
}

// libfuse adds nosuid and nodev.
std::string MountOptions(const HostFile& folder) {
  std::string options =
      "default_permissions,subtype=flashbuf,fsname=" + Escaped(folder.path().native());
  if (::geteuid() == 0) options += ",allow_other";
  struct statvfs underneath {};
  Checked(::fstatvfs(folder.descriptor(), &underneath), folder.path().native());
  if ((underneath.f_flag & ST_NOEXEC) != 0) options += ",noexec";
  if ((underneath.f_flag & ST_RDONLY) != 0) options += ",ro";
  return options;
}

Session Mounted(const ServerOptions& options, Served& served) {
  std::array<std::string, 2> words = {"flashbuf", "-o" + MountOptions(*options.folder)};
  std::array<char*, 2> pointers = {words[0].data(), words[1].data()};
  fuse_args arguments = FUSE_ARGS_INIT(pointers.size(), pointers.data());
  Session session(fuse_session_new(&arguments, &Operations(), sizeof(fuse_lowlevel_ops), &served),
                  [](fuse_session* ended) {
                    fuse_session_unmount(ended);
                    fuse_session_destroy(ended);
                  });
  fuse_opt_free_args(&arguments);
  if (!session || fuse_session_mount(session.get(), options.mount_point.c_str()) != 0) {
    Fail(ErrorKind::kIo, "FUSE refused to mount {}", options.mount_point.string());
  }
  return session;
}

// Returns the signals that the calling thread is to wait for.
sigset_t PrepareProcess() {
  ::umask(0);
  KeepPowersWhenActing();
  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP, sqlite::kLeaseSignal}) {
    sigaddset(&signals, signal);
  }
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

void AttendUntilTheEnd(Served& served, const Workers& workers, const sigset_t& signals) {
  while (!workers.has_ended()) {
    const Clock::time_point next = [&] {
      const MutexLock lock(served.mutex);
      return served.folder.databases().Attend();
    }();
    const std::chrono::nanoseconds wait = std::max(next - Clock::now(), Clock::duration::zero());
    const timespec timeout{static_cast<time_t>(wait.count() / std::nano::den),
                           static_cast<long>(wait.count() % std::nano::den)};
    const int signal = ::sigtimedwait(&signals, nullptr, &timeout);
    if (signal > 0 && signal != sqlite::kLeaseSignal) return;
  }
}

// The kernel may still hold what clients have written, or stored in a mapping.
void CollectHeldWrites(const std::filesystem::path& mount_point) {
  try {
    SyncFileSystem(HostFile(mount_point, O_RDONLY | O_DIRECTORY));
  } catch (const Error&) {
    // What has been synced is safe without it.
  }
}

}  // namespace

bool Serve(const ServerOptions& options) {
  const sigset_t signals = PrepareProcess();
  const pid_t attendant = ::gettid();
  Commons commons{.settings = options.settings,
                  .is_write_back = options.writing == Writing::kBack,
                  .notify = options.notify,
                  .disk = Disk::Under(options.folder->path()),
                  .attendant = attendant,
                  .budget = {.for_each_database = std::max(kLeastRam, options.settings.log)}};
  Served served(options.folder, commons);
  const Session session = Mounted(options, served);
  commons.expire = [&](const Node& node) {
    fuse_lowlevel_notify_inval_inode(session.get(), IdOf(node), -1, 0);
  };
  {
    const Workers workers(*session, [=] { ::tgkill(::getpid(), attendant, sqlite::kLeaseSignal); });
    options.on_ready();
    AttendUntilTheEnd(served, workers, signals);
    if (!workers.has_ended()) CollectHeldWrites(options.mount_point);
  }
  const MutexLock lock(served.mutex);
  return served.folder.databases().Close();
}

}  // namespace flashbuf::mount
