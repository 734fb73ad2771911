#include "vfs/mount/workers.h"

#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>

namespace flashbuf::mount {
namespace {

constexpr int kInterruption = SIGUSR1;

// Unless it is told that we clear set-user-ID bits ourselves, the kernel asks before every write
// whether the file has capabilities. This libfuse has no switch for that, so its answer to the
// kernel's first request is amended.
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 14) && defined(FUSE_HANDLE_KILLPRIV_V2)
ssize_t WriteAnswer(int device, iovec* parts, int count, void* /*served*/) {
  static std::atomic<bool> is_first = true;
  if (is_first.load(std::memory_order_relaxed) && is_first.exchange(false) && count == 2 &&
      parts[1].iov_len == sizeof(fuse_init_out)) {
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
  }
  return ::writev(device, parts, count);
}

void AmendFirstAnswer(fuse_session& session) {
  const fuse_custom_io io{.writev = WriteAnswer,
                          .read = [](int device, void* out, std::size_t size, void*) {
                            return ::read(device, out, size);
                          }};
  fuse_session_custom_io(&session, &io, fuse_session_fd(&session));
}
#else
void AmendFirstAnswer(fuse_session& /*session*/) {}
#endif

}  // namespace

Workers::Workers(fuse_session& session, std::function<void()> on_unmount)
    : session_(session), on_unmount_(std::move(on_unmount)) {
  struct sigaction interrupts {};
  interrupts.sa_handler = [](int) {};
  ::sigaction(kInterruption, &interrupts, nullptr);
  AmendFirstAnswer(session);
  const int n = getenv("W") ? atoi(getenv("W")) : 4;
  for (int i = 0; i < n; ++i) threads_.emplace_back([this] { Work(); });
}

// A signal may come just before a thread starts to wait, so it is repeated.
Workers::~Workers() {
  has_ended_ = true;
  while (finished_ < threads_.size()) {
    for (std::thread& thread : threads_) ::pthread_kill(thread.native_handle(), kInterruption);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  for (std::thread& thread : threads_) thread.join();
}

void Workers::Work() {
  fuse_buf request{};
  while (!has_ended_) {
    const int size = fuse_session_receive_buf(&session_, &request);
    if (size == -EINTR) continue;
    if (size <= 0) break;
    fuse_session_process_buf(&session_, &request);
  }
  std::free(request.mem);
  if (!has_ended_.exchange(true)) on_unmount_();
  ++finished_;
}

}  // namespace flashbuf::mount
