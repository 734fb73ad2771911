#include "tests/support/shell.h"

#include <fcntl.h>
#include <spawn.h>
#include <unistd.h>

#include <cerrno>

#include "base/host_file.h"
#include "tests/support/child.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {

Outcome RunProgram(const std::vector<std::string>& arguments, const std::string& input) {
  const TempDir streams;
  const std::string in = streams / "in";
  const std::string out = streams / "out";
  const std::string err = streams / "err";
  WriteFile(in, input);

  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) argv.push_back(const_cast<char*>(argument.c_str()));
  argv.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, in.c_str(), O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err.c_str(), O_WRONLY | O_CREAT, 0600);
  pid_t child = 0;
  const int error = posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    errno = error;
    FailWithErrno("run", arguments.front());
  }

  return {WaitForChild(child), ReadFile(out), ReadFile(err)};
}

}  // namespace flashbuf::testing
