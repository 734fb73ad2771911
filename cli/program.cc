// The only file that sees CLI11, which is slow to compile.
#include "cli/program.h"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdio>
#include <new>

#include "base/fail.h"
#include "base/parse.h"
#include "cli/commands/commands.h"
#include "cli/flags/command.h"
#include "cli/flags/settings_flags.h"
#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

constexpr int kFailedRun = 1;
constexpr int kWrongCall = 2;

std::string Overview(const std::vector<Command>& commands) {
  std::string text = fmt::format("flashbuf: {}\n\nUsage: flashbuf COMMAND [OPTIONS]\n\nCommands:\n",
                                 kProgramSummary);
  for (const Command& command : commands) {
    text += fmt::format("  {:<11}{}\n", command.name, command.summary);
  }
  return text + "\n`flashbuf COMMAND --help` gives a command's options and an example.\n";
}

const Command& FindCommand(const std::vector<Command>& commands, std::string_view name) {
  std::vector<std::string_view> names;
  names.reserve(commands.size());
  for (const Command& command : commands) names.push_back(command.name);
  return commands[ParseChoice("command", name, names)];
}

class HelpFormatter final : public CLI::Formatter {
 public:
  explicit HelpFormatter(const Command& command) : usage_(UsageOf(command)) {}

  std::string make_usage(const CLI::App* /*app*/, std::string /*name*/) const override {
    return fmt::format("\nUsage: {}\n", usage_);
  }

 private:
  std::string usage_;
};

void Describe(const Command& command, CLI::App& app) {
  app.formatter(std::make_shared<HelpFormatter>(command));
  app.footer(fmt::format("Example:\n  {}", fmt::join(Split(command.example, '\n'), "\n  ")));
  app.allow_extras();
  for (const Flag& flag : command.flags) {
    const std::string names =
        flag.letter != 0 ? fmt::format("-{},--{}", flag.letter, flag.name) : "--" + flag.name;
    CLI::Option* option = nullptr;
    if (flag.value_name.empty()) {
      option = app.add_flag(names)->disable_flag_override();
    } else {
      option = app.add_option(names)->type_name(flag.value_name)->take_all();
    }
    option->description(flag.help)->group(flag.group);
  }
}

// Flags ignore letter case, and take `_` for `-`, as settings do.
std::string NormalFlag(const std::string& word) {
  if (!word.starts_with("--")) return word;
  const std::size_t end = std::min(word.find('='), word.size());
  return NormalName(word.substr(0, end)) + word.substr(end);
}

void CheckOperandCount(const Command& command, const std::vector<std::string>& operands) {
  std::size_t required = 0;
  std::size_t allowed = 0;
  for (const std::string_view name : Split(command.operands, ' ')) {
    if (name.empty() || name == "--") continue;
    required += name.starts_with('[') ? 0 : 1;
    allowed += name.find("...") == std::string_view::npos ? 1 : operands.size();
  }
  if (operands.size() < required) {
    Fail(ErrorKind::kInvalidArgument, "{} needs {}, as in: {}", command.name, command.operands,
         Split(command.example, '\n').front());
  }
  if (operands.size() > allowed) {
    Fail(ErrorKind::kInvalidArgument, "unexpected argument '{}'; see flashbuf {} --help",
         operands[allowed], command.name);
  }
}

[[noreturn]] void RejectFlag(const Command& command, std::string_view word) {
  std::vector<std::string> names;
  names.reserve(command.flags.size());
  for (const Flag& flag : command.flags) names.push_back("--" + flag.name);
  names.emplace_back("--help");
  Fail(ErrorKind::kInvalidArgument, "{} has no option {}; choose from: {}", command.name, word,
       fmt::join(names, ", "));
}

Arguments Collect(const Command& command, const CLI::App& app) {
  Arguments arguments{.command = command.name, .operands = app.remaining()};
  for (const std::string& word : arguments.operands) {
    if (word.starts_with('-') && word != "-") RejectFlag(command, word);
  }
  for (const Flag& flag : command.flags) {
    const std::vector<std::string>& values = app.get_option("--" + flag.name)->results();
    if (values.empty()) continue;
    std::string& value = arguments.flags[flag.name];
    if (flag.value_name.empty()) continue;
    value = flag.list ? fmt::format("{}", fmt::join(values, ",")) : values.back();
  }
  return arguments;
}

int RunCommand(const Command& command, const std::vector<std::string>& words) {
  CLI::App app(command.summary + (command.details.empty() ? "" : "\n\n" + command.details));
  Describe(command, app);
  const auto dashes = std::ranges::find(words, "--");
  std::vector<std::string> reversed;
  std::transform(std::reverse_iterator(dashes), words.rend(), std::back_inserter(reversed),
                 NormalFlag);
  try {
    app.parse(reversed);
  } catch (const CLI::CallForHelp&) {
    Print(app.help());
    return 0;
  } catch (const CLI::ParseError& error) {
    Fail(ErrorKind::kInvalidArgument, "{}; see flashbuf {} --help", error.what(), command.name);
  }
  Arguments arguments = Collect(command, app);
  if (dashes != words.end()) {
    arguments.operands.insert(arguments.operands.end(), dashes + 1, words.end());
  }
  CheckOperandCount(command, arguments.operands);
  AddSettingsFiles(command.flags, arguments);
  return command.run(arguments);
}

int Dispatch(const std::vector<std::string>& words) {
  const std::vector<Command> commands = AllCommands();
  if (words.empty()) {
    std::fputs(Overview(commands).c_str(), stderr);
    return kWrongCall;
  }
  const std::string& first = words.front();
  if (first == "--version" || first == "-V") {
    Print("flashbuf " FLASHBUF_VERSION "\n");
    return 0;
  }
  if (first == "--help" || first == "-h" || first == "help") {
    if (words.size() > 1) return RunCommand(FindCommand(commands, words[1]), {"--help"});
    Print(Overview(commands));
    return 0;
  }
  return RunCommand(FindCommand(commands, first), {words.begin() + 1, words.end()});
}

int Complain(std::string_view message, int status) {
  Tell(message);
  return status;
}

}  // namespace

int Main(const std::vector<std::string>& words) {
  try {
    return Dispatch(words);
  } catch (const Error& error) {
    return Complain(error.what(),
                    error.kind() == ErrorKind::kInvalidArgument ? kWrongCall : kFailedRun);
  } catch (const std::bad_alloc&) {
    return Complain("out of memory", kFailedRun);
  } catch (const std::exception& error) {
    return Complain(error.what(), kFailedRun);
  }
}

}  // namespace flashbuf::cli
