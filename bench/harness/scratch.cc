#include "bench/harness/scratch.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <list>

#include "base/byte_io.h"
#include "base/fail.h"
#include "base/host_file.h"
#include "base/sizes.h"

namespace flashbuf::bench {
namespace {

// A job's process. It leaves its answer in a nameless file, or else an Error's message there and
// the Error's kind in its exit status.
class JobProcess {
 public:
  JobProcess(const Scratch::Job& job, std::size_t index, const sigset_t& mask)
      : index_(index), pid_(::fork()) {
    if (pid_ < 0) FailWithErrno("start", "a process");
    if (pid_ > 0) return;
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::sigprocmask(SIG_SETMASK, &mask, nullptr);
    try {
      Leave(job(), 0);
    } catch (const Error& error) {
      Leave(error.what(), kFirstKind + static_cast<int>(error.kind()));
    } catch (const std::exception& error) {
      Leave(error.what(), kFirstKind + static_cast<int>(ErrorKind::kIo));
    }
  }
  JobProcess(const JobProcess&) = delete;
  JobProcess& operator=(const JobProcess&) = delete;
  ~JobProcess() {
    if (pid_ == 0) return;
    ::kill(pid_, SIGKILL);
    ::waitpid(pid_, nullptr, 0);
  }

  // If the process has ended, puts its answer in its place and returns true.
  [[nodiscard]] bool Collect(std::span<std::string> answers) {
    int status = 0;
    if (::waitpid(pid_, &status, WNOHANG) == 0) return false;
    pid_ = 0;
    if (WIFSIGNALED(status)) {
      Fail(ErrorKind::kIo, "a worker process died: {}", ::strsignal(WTERMSIG(status)));
    }
    std::string& text = answers[index_];
    text.resize(SizeInMemory(answer_.Size()));
    text.resize(answer_.Read(0, std::as_writable_bytes(std::span(text))));
    const int code = WEXITSTATUS(status);
    if (code >= kFirstKind) throw Error(static_cast<ErrorKind>(code - kFirstKind), text);
    if (code != 0) Fail(ErrorKind::kIo, "a worker process ended with status {}", code);
    return true;
  }

 private:
  static constexpr int kFirstKind = 100;

  [[noreturn]] void Leave(std::string_view text, int status) const noexcept {
    try {
      answer_.Write(0, AsBytes(text));
    } catch (const Error&) {
      status = 1;
    }
    ::_exit(status);
  }

  HostFile answer_ = HostFile::Temporary();
  std::size_t index_;
  pid_t pid_;
};

}  // namespace

Scratch::Scratch(const std::filesystem::path& parent) {
  ::signal(SIGCHLD, SIG_DFL);  // If it is inherited as ignored, children cannot be waited for.
  ::sigemptyset(&held_);
  for (const int number : {SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM}) {
    struct sigaction action {};
    ::sigaction(number, nullptr, &action);
    if (action.sa_handler != SIG_IGN) ::sigaddset(&held_, number);
  }
  std::string name = std::filesystem::absolute(parent / "flashbuf-XXXXXX");
  if (::mkdtemp(name.data()) == nullptr) FailWithErrno("create a directory in", parent);
  path_ = name;
  ::sigprocmask(SIG_BLOCK, &held_, &original_);
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
  ::sigprocmask(SIG_SETMASK, &original_, nullptr);
}

std::vector<std::string> Scratch::Run(std::span<const Job> jobs, unsigned at_once,
                                      const std::function<void()>& finished) const {
  std::vector<std::string> answers(jobs.size());
  std::list<JobProcess> running;
  for (std::size_t started = 0; started < jobs.size() || !running.empty();) {
    for (; started < jobs.size() && running.size() < at_once; ++started) {
      running.emplace_back(jobs[started], started, original_);
    }
    const int number = ::sigwaitinfo(&held_, nullptr);
    if (number > 0 && number != SIGCHLD) {
      ::raise(number);  // Pending again, to take its course once the directory is gone.
      Fail(ErrorKind::kIo, "interrupted");
    }
    std::size_t ended = running.remove_if([&](JobProcess& job) { return job.Collect(answers); });
    for (; ended > 0; --ended) finished();
  }
  return answers;
}

void Scratch::Run(const std::function<void()>& work) const {
  const Job job = [&] {
    work();
    return std::string();
  };
  (void)Run(std::span(&job, 1), 1, [] {});
}

}  // namespace flashbuf::bench
