#include "vfs/mount/workers.h"

#include <fcntl.h>
#include <linux/fuse.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <utility>

#include "vfs/mount/system_calls.h"

namespace flashbuf::mount {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kThreads = 4;
// Longer than a client takes between the writes of one commit, or between quick commits.
constexpr std::chrono::microseconds kPatience{300};
// Past this, other programs want the core. A thread that sleeps is then run sooner than one that
// has yielded, so for a while the leader sleeps at once.
constexpr std::chrono::milliseconds kLongestYield{1};
constexpr std::chrono::milliseconds kTimeOfSleeping{50};

thread_local Workers* led_workers = nullptr;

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

Workers::Descriptor::Descriptor(int made) : number(Checked(made, "a descriptor")) {}

Workers::Descriptor::~Descriptor() { ::close(number); }

Workers::Workers(fuse_session& session, std::function<void()> on_unmount)
    : session_(session),
      on_unmount_(std::move(on_unmount)),
      events_(::epoll_create1(EPOLL_CLOEXEC)),
      end_(::eventfd(0, EFD_CLOEXEC)) {
  AmendFirstAnswer(session);
  const int device = fuse_session_fd(&session);
  Checked(::fcntl(device, F_SETFL, ::fcntl(device, F_GETFL) | O_NONBLOCK), "/dev/fuse");
  epoll_event for_all{.events = EPOLLIN};
  epoll_event for_one{.events = EPOLLIN | EPOLLONESHOT};
  Checked(::epoll_ctl(events_.number, EPOLL_CTL_ADD, end_.number, &for_all), "epoll");
  Checked(::epoll_ctl(events_.number, EPOLL_CTL_ADD, device, &for_one), "/dev/fuse");
  try {
    for (int i = 0; i < kThreads; ++i) threads_.emplace_back([this] { Work(); });
  } catch (...) {
    End();
    throw;
  }
}

Workers::~Workers() { End(); }

// In this order, a thread that finds the lead taken can count on being woken again.
void Workers::GiveUpLead() {
  if (Workers* const workers = std::exchange(led_workers, nullptr)) {
    workers->has_leader_ = false;
    workers->WakeOnRequest(true);
  }
}

void Workers::Work() {
  fuse_buf request{};
  while (!has_ended_) {
    epoll_event event{};
    ::epoll_wait(events_.number, &event, 1, -1);
    ServeWhileBusy(request);
    GiveUpLead();
  }
  std::free(request.mem);
}

bool Workers::TryToLead() {
  if (led_workers != nullptr) return true;
  if (has_leader_.exchange(true)) return false;
  led_workers = this;
  WakeOnRequest(false);
  return true;
}

void Workers::ServeWhileBusy(fuse_buf& request) {
  for (Clock::time_point until = Clock::now() + kPatience; !has_ended_ && TryToLead();) {
    const int size = fuse_session_receive_buf(&session_, &request);
    if (size > 0) {
      fuse_session_process_buf(&session_, &request);
      until = Clock::now() + kPatience;
    } else if (size != -EAGAIN && size != -EINTR) {
      End();
      on_unmount_();
    } else if (const Clock::time_point now = Clock::now(); now >= until || now < sleeps_until_) {
      return;
    } else {
      std::this_thread::yield();  // The client may need this very core.
      if (Clock::now() - now > kLongestYield) sleeps_until_ = Clock::now() + kTimeOfSleeping;
    }
  }
}

void Workers::WakeOnRequest(bool wakes) const {
  epoll_event event{.events = (wakes ? EPOLLIN : 0U) | EPOLLONESHOT};
  ::epoll_ctl(events_.number, EPOLL_CTL_MOD, fuse_session_fd(&session_), &event);
}

void Workers::End() {
  has_ended_ = true;
  ::eventfd_write(end_.number, 1);
}

}  // namespace flashbuf::mount
