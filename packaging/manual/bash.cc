#include <fmt/core.h>

#include "packaging/manual/completion.h"
#include "packaging/manual/offer.h"

namespace flashbuf::manual {
namespace {

constexpr std::string_view kBashStart = R"(# Completes flashbuf, with the help of bash-completion.

# Completes the last item of a list. compgen -W would expand the words.
_flashbuf_words() {
  local word item=${cur##*,}
  for word in "$@"; do
    if [[ $word == "$item"* ]]; then
      printf -v word %q "$word"
      COMPREPLY+=("${cur%"$item"}$word")
    fi
  done
}

_flashbuf() {
  local cur prev words cword split at dashes=
  _init_completion -s || return
  for ((at = 2; at < cword; ++at)); do
    [[ ${words[at]} == -- ]] && dashes=yes
  done
)";

// After --, COMP_WORDS is another program's line.
constexpr std::string_view kBashCommandLine =
    "if [[ $dashes ]]; then for ((at = 2; ; ++at)); do [[ ${COMP_WORDS[at]} == -- ]] && break; "
    "done; _command_offset $((at + 1)); else _flashbuf_words --; fi";

std::string BashAction(const Offer& offer) {
  switch (offer.kind) {
    case Offer::Kind::kWords:
      return "_flashbuf_words " + QuoteEach(offer.words, cli::ShellWord);
    case Offer::Kind::kFiles:
      return "_filedir";
    case Offer::Kind::kFolders:
      return "_filedir -d";
    case Offer::Kind::kCommandLine:
      return std::string(kBashCommandLine);
    case Offer::Kind::kNothing:
      break;
  }
  return ":";
}

std::string BashCase(const cli::Command& command) {
  std::string values;
  std::string names;
  for (const cli::Flag& flag : command.flags) {
    names += " --" + flag.name;
    if (flag.value_name.empty()) continue;
    values += fmt::format("        --{}{}) {}; return ;;\n", flag.name,
                          flag.letter == 0 ? "" : fmt::format("|-{}", flag.letter),
                          BashAction(OfferForValue(flag)));
  }
  return fmt::format(R"(    {})
      [[ $dashes ]] || case $prev in
{}      esac
      if [[ ! $dashes && $cur == -* ]]; then
        _flashbuf_words{}
      else
        {}
      fi
      ;;
)",
                     command.name, values, names, BashAction(OfferForOperands(command)));
}

}  // namespace

std::string BashCompletion(const std::vector<cli::Command>& commands) {
  std::string names;
  std::string cases;
  for (const cli::Command& command : commands) {
    names += ' ' + command.name;
    cases += BashCase(command);
  }
  return fmt::format(R"({}  if [[ $cword == 1 || ($cword == 2 && $prev == help) ]]; then
    _flashbuf_words{}
    ((cword > 1)) || _flashbuf_words help --help --version
    return
  fi
  case ${{words[1]}} in
{}  esac
}}

complete -F _flashbuf flashbuf
)",
                     kBashStart, names, cases);
}

}  // namespace flashbuf::manual
