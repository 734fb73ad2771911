#include "cli/mount/daemon.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>

#include "base/fail.h"
#include "cli/mount/readiness.h"
#include "cli/store/recover.h"
#include "cli/text/print.h"
#include "vfs/mount/server.h"
#include "vfs/sqlite/buffer_figures.h"

namespace flashbuf::cli {
namespace {

using mount::Checked;

// The protocol of sd_notify(3), which is one datagram.
void TellSystemdReady() {
  const char* const socket_name = std::getenv("NOTIFY_SOCKET");
  const std::string_view name = socket_name != nullptr ? socket_name : "";
  sockaddr_un address{.sun_family = AF_UNIX};
  if (name.empty() || name.size() > sizeof address.sun_path) return;
  name.copy(address.sun_path, name.size());
  if (name.front() == '@') address.sun_path[0] = '\0';
  const int socket = ::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  constexpr std::string_view kReady = "READY=1";
  ::sendto(socket, kReady.data(), kReady.size(), MSG_NOSIGNAL,
           reinterpret_cast<const sockaddr*>(&address),
           static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size()));
  ::close(socket);
}

// The child closes the pipe without a word if it fails, having said why.
int AwaitReady(pid_t child, int pipe) {
  char word = 0;
  if (TEMP_FAILURE_RETRY(::read(pipe, &word, 1)) == 1) return 0;
  int status = 0;
  ::waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}

// Whoever started it may be waiting for these to close.
void CloseInheritedFiles(int kept) {
  std::vector<int> descriptors;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    descriptors.push_back(std::stoi(entry.path().filename()));
  }
  for (const int descriptor : descriptors) {
    if (descriptor > STDERR_FILENO && descriptor != kept) ::close(descriptor);
  }
}

void LeaveTerminal() {
  const HostFile null("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    ::dup2(null.descriptor(), stream);
  }
  ::openlog("flashbuf", LOG_PID, LOG_DAEMON);
}

}  // namespace

int RunMount(const std::filesystem::path& folder, const std::filesystem::path& mount_point,
             const Settings& settings, Attachment attachment, mount::Writing writing) {
  (void)sqlite::BufferFigures(settings);  // Refuses a policy that a pool cannot use.
  RequireFuse();
  mount::ServerOptions options{
      .mount_point = UsableFolder(mount_point), .settings = settings, .writing = writing};
  const std::filesystem::path source = UsableFolder(folder);
  // The kernel would keep to its own idea of a file's size, whatever happened underneath.
  if (writing == mount::Writing::kBack && source != options.mount_point) {
    Fail(ErrorKind::kInvalidArgument, "--write-back serves a folder only over itself");
  }
  if (std::error_code gone; std::filesystem::current_path(gone) == options.mount_point) {
    Tell("this shell still sees the folder underneath; enter it again with: cd \"$PWD\"");
  }

  std::array<int, 2> pipe{};
  if (attachment == Attachment::kBackground) {
    Checked(::pipe2(pipe.data(), O_CLOEXEC), "a pipe");
    if (const pid_t child = Checked(::fork(), "a process"); child != 0) {
      ::close(pipe[1]);
      return AwaitReady(child, pipe[0]);
    }
    ::setsid();
    CloseInheritedFiles(pipe[1]);
  }
  options.folder = ClaimFolder(source, options.mount_point);
  // One that cannot be recovered stays sealed, for SQLite to refuse.
  RecoverPath(source, settings, {[](const auto&...) {}, Tell});
  Checked(::chdir("/"), "/");

  std::atomic<bool> has_terminal = true;
  options.notify = [&](const std::string& news) {
    has_terminal ? Tell(news) : ::syslog(LOG_WARNING, "%s", Printable(news).c_str());
  };
  options.on_ready = [&] {
    if (attachment == Attachment::kForeground) return TellSystemdReady();
    has_terminal = false;
    LeaveTerminal();
    [[maybe_unused]] const ssize_t unheard = ::write(pipe[1], "!", 1);
    ::close(pipe[1]);
  };
  return mount::Serve(options) ? 0 : 1;
}

}  // namespace flashbuf::cli
