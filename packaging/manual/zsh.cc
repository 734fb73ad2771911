#include <fmt/core.h>

#include "packaging/manual/completion.h"
#include "packaging/manual/offer.h"

namespace flashbuf::manual {
namespace {

// _arguments evaluates an action, so its words are quoted once more than the rest.
std::string ZshAction(const Offer& offer, bool is_list) {
  switch (offer.kind) {
    case Offer::Kind::kWords:
      return fmt::format("{}compadd - {}", is_list ? "_sequence " : "",
                         Backslashed(QuoteEach(offer.words, cli::ShellWord), ":"));
    case Offer::Kind::kFiles:
      return "_files";
    case Offer::Kind::kFolders:
      return "_files -/";
    case Offer::Kind::kCommandLine:
    case Offer::Kind::kNothing:
      break;
  }
  return " ";
}

std::string ZshCase(const cli::Command& command) {
  std::vector<std::string> specs;
  for (const cli::Flag& flag : command.flags) {
    std::string rest = fmt::format("[{}]", Backslashed(flag.help, "\\[]:"));
    const bool has_value = !flag.value_name.empty();
    if (has_value) {
      rest += fmt::format(":{}:{}", Backslashed(flag.value_name, "\\:"),
                          ZshAction(OfferForValue(flag), flag.list));
    }
    specs.push_back(fmt::format("*--{}{}{}", flag.name, has_value ? "=" : "", rest));
    if (flag.letter != 0) specs.push_back(fmt::format("-{}{}", flag.letter, rest));
  }
  std::string text = fmt::format("  {})\n", command.name);
  const Offer operands = OfferForOperands(command);
  if (operands.kind == Offer::Kind::kCommandLine) {
    text +=
        "    local dashes=${words[(i)--]}\n"
        "    if ((dashes < CURRENT)); then\n"
        "      shift dashes words; ((CURRENT -= dashes)); _normal; return\n"
        "    fi\n";
  } else if (operands.kind != Offer::Kind::kNothing) {
    specs.push_back("*:operand:" + ZshAction(operands, false));
  }
  text += "    _arguments -S :";
  for (const std::string& spec : specs) text += " \\\n      " + cli::ShellWord(spec);
  return text + "\n    ;;\n";
}

}  // namespace

std::string ZshCompletion(const std::vector<cli::Command>& commands) {
  std::string summaries;
  std::string cases;
  for (const cli::Command& command : commands) {
    summaries +=
        "  " + cli::ShellWord(command.name + ':' + Backslashed(command.summary, "\\")) + '\n';
    cases += ZshCase(command);
  }
  return fmt::format(R"(#compdef flashbuf

local -a summaries=(
{})
if [[ $CURRENT == 2 && $PREFIX == -* ]]; then
  compadd - --help --version
  return
elif [[ $CURRENT == 2 || ($CURRENT == 3 && $words[2] == help) ]]; then
  _describe command summaries
  return
fi
shift words
((--CURRENT))
case $words[1] in
{}esac
)",
                     summaries, cases);
}

}  // namespace flashbuf::manual
