// Tells `flashbuf run` which signals reach other processes than itself: see ../signal_relay.h.
//
// It starts with every signal blocked and a socket as its standard input, and ends when that
// closes. It writes one byte for each signal, its number, and echoes a zero once it has told of all
// so far.
//
// It is a program, not a fork, because killall, pidof and start-stop-daemon also know a process by
// its executable file. If they took it for flashbuf, their signal would never be passed on.
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdint>

namespace {

// Whoever reads a pipe of the program's must see its end when the program closes it.
void CloseInherited() {
#ifdef SYS_close_range
  if (::syscall(SYS_close_range, 1U, ~0U, 0U) == 0) return;
#endif
  for (auto descriptor = ::sysconf(_SC_OPEN_MAX); --descriptor > 0;) {
    ::close(static_cast<int>(descriptor));
  }
}

[[nodiscard]] bool Say(std::uint8_t byte) { return ::write(STDIN_FILENO, &byte, 1) == 1; }

}  // namespace

int main() {
  CloseInherited();
  sigset_t all;
  ::sigfillset(&all);
  const int signals = ::signalfd(-1, &all, SFD_NONBLOCK);
  if (signals < 0) return 1;
  for (;;) {
    std::array<pollfd, 2> watched{{{STDIN_FILENO, POLLIN, 0}, {signals, POLLIN, 0}}};
    ::poll(watched.data(), watched.size(), -1);
    for (signalfd_siginfo info{}; ::read(signals, &info, sizeof info) > 0;) {
      if (!Say(static_cast<std::uint8_t>(info.ssi_signo))) return 0;
    }
    std::uint8_t question = 0;
    if (watched[0].revents != 0 && (::read(STDIN_FILENO, &question, 1) != 1 || !Say(0))) return 0;
  }
}
