#include "tests/support/command_fixture.h"

namespace flashbuf::testing {
namespace {

// Starts a program under `flashbuf run`, on a terminal of its own. The program prints each signal
// that it takes. Signals are passed on in order, so a marker that is sent to flashbuf alone comes
// out after any repeat of an earlier signal, and nothing needs to be timed.
constexpr const char* kSignalStage = R"py(
import fcntl, os, select, subprocess, sys, termios
from signal import *
alarm(120)
PASSED_ON = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2]
PROGRAM = """
import ctypes, os, signal, sys
ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
watched = {1, 2, 3, 10, 12, 15}
signal.pthread_sigmask(signal.SIG_BLOCK, watched)
if sys.argv[1] == 'apart': os.setpgid(0, 0)
print(os.getpid(), flush=True)
while True: print(signal.sigwait(watched), flush=True)
"""
keyboard, terminal = os.openpty()
run = subprocess.Popen([sys.argv[1], 'run', '--', sys.executable, '-c', PROGRAM, sys.argv[2]],
                       stdin=terminal, stdout=subprocess.PIPE, start_new_session=True,
                       preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
def line(): return int(run.stdout.readline())
program = line()
def proc(pid, name): return open(f'/proc/{pid}/{name}').read()
def is_child(pid):
    try: return f'PPid:\t{run.pid}\n' in proc(pid, 'status')
    except OSError: return False
family = [run.pid] + [int(pid) for pid in os.listdir('/proc') if pid.isdigit() and is_child(pid)]
witnesses = [pid for pid in family if pid not in (run.pid, program)]
def once(send, numbers=(SIGTERM,)):
    for number in numbers: send(number)
    assert sorted(line() for _ in numbers) == sorted(numbers)
    marker = SIGUSR1 if SIGUSR2 in numbers else SIGUSR2
    os.kill(run.pid, marker)
    assert line() == marker, 'a signal came twice'
def each_once(send):
    once(send, PASSED_ON[:-1])
    once(send, PASSED_ON[-1:])
def to_each(pids): return lambda number: [os.kill(pid, number) for pid in pids]
def to_group(number): os.killpg(run.pid, number)
def end(pids, cause):
    handles = [os.pidfd_open(pid) for pid in pids]
    cause()
    for handle in handles: select.select([handle], [], [])
try:
    exec(sys.argv[3])
finally:
    if run.poll() is None: os.kill(program, SIGKILL)
    run.wait()
)py";

class Signal : public CommandFixture {
 protected:
  // With the program in our process group, and with it in its own.
  void Holds(const std::string& script) {
    for (const char* place : {"together", "apart"}) {
      const Outcome outcome = Run({"env", "TMPDIR=" + here_.path().string(), "/usr/bin/python3",
                                   "-c", kSignalStage, BuildPath("flashbuf"), place, script});
      EXPECT_EQ(outcome.status, 0) << place << ": " << outcome.err;
    }
  }
};

TEST_F(Signal, ToFlashbufAlone) { Holds("each_once(to_each([run.pid]))"); }

TEST_F(Signal, ToTheGroup) { Holds("each_once(to_group)"); }

TEST_F(Signal, ToEveryProcessInEitherOrder) {
  Holds("each_once(to_each(family)); once(to_each(family[::-1]))");
}

TEST_F(Signal, ToFlashbufAndThenTheGroupAsTimeoutDoes) {
  Holds("once(lambda number: (os.kill(run.pid, number), to_group(number)))");
}

TEST_F(Signal, OneToTheGroupDoesNotHideALaterOneToFlashbuf) {
  Holds("once(to_group); once(to_each([run.pid]))");
}

TEST_F(Signal, OnlyFlashbufAnswersToItsNameOrFile) {
  Holds(R"py(
once(to_group)
for pid in witnesses:
    assert 'flashbuf' not in proc(pid, 'comm') + proc(pid, 'cmdline')
    assert not os.path.samefile(f'/proc/{pid}/exe', sys.argv[1])
)py");
}

TEST_F(Signal, TerminalKeys) {
  Holds(R"py(
once(lambda _: os.write(keyboard, b'\x03'), [SIGINT])
once(lambda _: os.write(keyboard, b'\x1c'), [SIGQUIT])
)py");
}

TEST_F(Signal, AHangUpThatOnlyTheSessionLeaderGets) {
  Holds("once(lambda _: os.close(keyboard), [SIGHUP])");
}

TEST_F(Signal, ToAStoppedJob) {
  Holds(R"py(
to_group(SIGSTOP)
os.waitpid(run.pid, os.WUNTRACED)
once(lambda number: (to_group(number), to_group(SIGCONT)))
)py");
}

TEST_F(Signal, WithoutWitnessesSignalsAreStillPassedOn) {
  Holds("end(witnesses, lambda: to_each(witnesses)(SIGKILL)); once(to_each([run.pid]))");
}

TEST_F(Signal, WitnessesHoldNothingOpenAndDieWithFlashbuf) {
  Holds(R"py(
once(to_group)
assert len(witnesses) == 2
for pid in witnesses:
    held = sorted(os.readlink(entry.path).split(':')[0] for entry in os.scandir(f'/proc/{pid}/fd'))
    assert held == ['anon_inode', 'socket'], held
end(witnesses, lambda: (run.kill(), run.wait()))
)py");
}

}  // namespace
}  // namespace flashbuf::testing
