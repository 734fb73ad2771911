#include "cli/flags/command.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/text/options.h"

namespace flashbuf::cli {
namespace {

template <typename Value, typename Parser>
Value FlagValue(const Arguments& arguments, std::string_view flag, Parser parse, Value fallback,
                Value min, Value max) {
  const std::optional<std::string> text = arguments.Text(flag);
  if (!text) return fallback;
  const Value value = parse(fmt::format("--{}", flag), *text);
  if (value < min || value > max) {
    Fail(ErrorKind::kInvalidArgument, "--{}: {} is not between {} and {}", flag, *text, min, max);
  }
  return value;
}

}  // namespace

std::optional<std::string> Arguments::Text(std::string_view flag) const {
  return bench::TextOf(flags, flag);
}

std::uint64_t Arguments::Count(std::string_view flag, std::uint64_t fallback, std::uint64_t min,
                               std::uint64_t max) const {
  return FlagValue(*this, flag, ParseCount, fallback, min, max);
}

std::uint64_t Arguments::Size(std::string_view flag, std::uint64_t fallback, std::uint64_t min,
                              std::uint64_t max) const {
  return FlagValue(*this, flag, ParseSize, fallback, min, max);
}

double Arguments::Number(std::string_view flag, double fallback, double min, double max) const {
  return FlagValue(*this, flag, ParseNumber, fallback, min, max);
}

double Arguments::Share(std::string_view flag, double fallback) const {
  return FlagValue(*this, flag, ParseShare, fallback, 0.0, 1.0);
}

std::size_t Arguments::Choice(std::string_view flag,
                              const std::vector<std::string_view>& choices) const {
  const std::optional<std::string> text = Text(flag);
  return text ? ParseChoice(fmt::format("--{}", flag), *text, choices) : 0;
}

std::string Arguments::ToShell() const {
  std::string flag_words;
  for (const auto& [flag, value] : flags) {
    flag_words += " --" + flag;
    if (!value.empty()) flag_words += (value.starts_with('-') ? "=" : " ") + ShellWord(value);
  }
  std::string operand_words;
  bool like_flags = false;
  for (const std::string& operand : operands) {
    operand_words += " " + ShellWord(operand);
    like_flags = like_flags || (operand.starts_with('-') && operand != "-");
  }
  return "flashbuf " + command +
         (like_flags ? flag_words + " --" + operand_words : operand_words + flag_words);
}

std::string UsageOf(const Command& command) {
  return std::string(Trim(fmt::format("flashbuf {} [OPTIONS] {}", command.name, command.operands)));
}

std::string ShellWord(std::string_view word) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return std::string(word);
  return fmt::format("'{}'", fmt::join(Split(word, '\''), "'\\''"));
}

std::vector<Flag> Join(const std::vector<std::vector<Flag>>& groups) {
  std::vector<Flag> flags;
  for (const std::vector<Flag>& group : groups) {
    flags.insert(flags.end(), group.begin(), group.end());
  }
  return flags;
}

}  // namespace flashbuf::cli
