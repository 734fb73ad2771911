// What a command of the `flashbuf` program is made of. cli/commands/commands.cc lists them.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf::cli {

inline constexpr std::string_view kProgramSummary =
    "a flash-aware buffer pool for SQLite and RocksDB, over an emulated NAND chip";

struct Flag {
  std::string name;        // Without the dashes, as in "page-size".
  std::string value_name;  // Such as "N". Empty for a switch.
  std::string help;
  std::string group = "Options";  // Its heading in the help. Empty hides it.
  bool list = false;  // Repeats add to a comma-separated list. Otherwise the last one wins.
  char letter = 0;    // A short form, as in -o.
};

// What the user typed. A value that does not parse throws kInvalidArgument, naming the flag.
struct Arguments {
  std::string command;
  std::vector<std::string> operands;
  std::map<std::string, std::string, std::less<>> flags;  // A switch has an empty value.

  [[nodiscard]] bool Has(std::string_view flag) const { return flags.contains(flag); }
  [[nodiscard]] std::optional<std::string> Text(std::string_view flag) const;
  [[nodiscard]] std::uint64_t Count(std::string_view flag, std::uint64_t fallback,
                                    std::uint64_t min, std::uint64_t max) const;
  [[nodiscard]] std::uint64_t Size(std::string_view flag, std::uint64_t fallback, std::uint64_t min,
                                   std::uint64_t max) const;
  [[nodiscard]] double Number(std::string_view flag, double fallback, double min, double max) const;
  [[nodiscard]] double Share(std::string_view flag, double fallback) const;
  // The index of the value in `choices`, whose first is the default.
  [[nodiscard]] std::size_t Choice(std::string_view flag,
                                   const std::vector<std::string_view>& choices) const;

  // A shell command that gives these arguments again.
  [[nodiscard]] std::string ToShell() const;
};

struct Command {
  std::string name;
  std::string summary;
  std::string details;  // More for its help and manual page, if need be, in lines of 100 columns.
  // As in the usage line, which also decides how many are accepted: "", "FILE", "DB IMAGE",
  // "[PAPER]", "RESULTS...". Whatever follows `--` is an operand.
  std::string operands;
  std::string example;  // Whole command lines.
  // Keys of the settings files stand in for those of these flags that the user leaves out.
  std::vector<Flag> flags;
  // Returns the exit status. An Error of kind kInvalidArgument gives 2, and any other exception 1.
  std::function<int(const Arguments&)> run;
};

// As in "flashbuf check [OPTIONS] FILE".
[[nodiscard]] std::string UsageOf(const Command& command);

// Quoted, if a POSIX shell would not take it as it is.
[[nodiscard]] std::string ShellWord(std::string_view word);

// Puts several groups of flags in one list.
[[nodiscard]] std::vector<Flag> Join(const std::vector<std::vector<Flag>>& groups);

}  // namespace flashbuf::cli
