#include <fmt/core.h>

#include "packaging/manual/completion.h"
#include "packaging/manual/offer.h"

namespace flashbuf::manual {
namespace {

constexpr std::string_view kFishStart = R"(function __flashbuf_command_is
    set -l words (commandline -opc)
    test "$words[2]" = "$argv[1]"
end

function __flashbuf_after_dashes
    contains -- -- (commandline -opc)
end

function __flashbuf_command_line
    set -l words (commandline -opc)
    set -e words[1..(contains -i -- -- $words)]
    complete -C (string join ' ' -- (string escape -- $words) (commandline -ct))
end

function __flashbuf_list
    set -l earlier (commandline -ct | string replace -r '^--[^=]*=' '' | string match -r '.*,')
    printf '%s\n' "$earlier"$argv
end

complete -c flashbuf -f
complete -c flashbuf -n __flashbuf_command_is -s h -l help -d 'List the commands'
complete -c flashbuf -n __flashbuf_command_is -s V -l version -d 'Print the version'
)";

// Unlike a POSIX shell, fish heeds backslashes between single quotes.
std::string FishWord(std::string_view text) { return '\'' + Backslashed(text, "\\'") + '\''; }

// The argument of -a is evaluated, so its words are quoted twice.
std::string FishOptions(const Offer& offer, bool is_list) {
  switch (offer.kind) {
    case Offer::Kind::kWords: {
      const std::string words = QuoteEach(offer.words, FishWord);
      return "-f -a " + FishWord(is_list ? "(__flashbuf_list " + words + ')' : words);
    }
    case Offer::Kind::kFiles:
      return "-F";
    case Offer::Kind::kFolders:
      return "-f -a '(__fish_complete_directories)'";
    case Offer::Kind::kCommandLine:
      return "-f -a '(__flashbuf_after_dashes; and __flashbuf_command_line)'";
    case Offer::Kind::kNothing:
      break;
  }
  return "-f";
}

}  // namespace

std::string FishCompletion(const std::vector<cli::Command>& commands) {
  std::string text(kFishStart);
  for (const cli::Command& command : commands) {
    text += fmt::format(
        "\ncomplete -c flashbuf -n '__flashbuf_command_is; or __flashbuf_command_is help' "
        "-a {} -d {}\n",
        command.name, FishWord(command.summary));
    const std::string start =
        fmt::format("complete -c flashbuf -n '__flashbuf_command_is {}'", command.name);
    text += fmt::format("{} {}\n", start, FishOptions(OfferForOperands(command), false));
    for (const cli::Flag& flag : command.flags) {
      text += fmt::format("{} -l {} -d {}", start, flag.name, FishWord(flag.help));
      if (flag.letter != 0) text += fmt::format(" -s {}", flag.letter);
      if (!flag.value_name.empty()) text += " -r " + FishOptions(OfferForValue(flag), flag.list);
      text += '\n';
    }
  }
  return text;
}

}  // namespace flashbuf::manual
