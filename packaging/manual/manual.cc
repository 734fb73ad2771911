#include "packaging/manual/manual.h"

#include <fcntl.h>

#include "base/byte_io.h"
#include "base/host_file.h"
#include "packaging/manual/completion.h"
#include "packaging/manual/pages.h"

namespace flashbuf::manual {

void Write(std::vector<cli::Command> commands, const std::filesystem::path& share) {
  const auto save = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((share / name).parent_path());
    HostFile(share / name, O_WRONLY | O_CREAT | O_TRUNC).Write(0, AsBytes(text));
  };
  for (cli::Command& command : commands) {
    std::erase_if(command.flags, [](const cli::Flag& flag) { return flag.group.empty(); });
    command.flags.push_back({.name = "help", .help = "Print the options", .letter = 'h'});
    save("man/man1/flashbuf-" + command.name + ".1", CommandPage(command));
  }
  save("man/man1/flashbuf.1", ProgramPage(commands));
  save("bash-completion/completions/flashbuf", BashCompletion(commands));
  save("fish/vendor_completions.d/flashbuf.fish", FishCompletion(commands));
  save("zsh/site-functions/_flashbuf", ZshCompletion(commands));
}

}  // namespace flashbuf::manual
