#include "packaging/manual/pages.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace flashbuf::manual {
namespace {

constexpr std::string_view kProgramPageEnd = R"(.SH OPTIONS
.TP
.BR \-h ", " \-\-help
List the commands.
After a command, list its options.
.TP
.BR \-V ", " \-\-version
Print the version.
.SH EXIT STATUS
0 for success, 1 for a failed run, and 2 for a wrong call.
.B flashbuf run
exits as its program does.
.SH ENVIRONMENT
.TP
.B FLASHBUF_CONFIG
A TOML file of settings, which
.B \-\-config
and flags override.
.SH SYSTEMD UNITS
The instance of each is a folder on a local disk, as
.B systemd\-escape \-\-path
spells it.
.TP
.B flashbuf\-mount@.service
Serves the folder from before ordinary services start until after they stop.
A service that must not run without it names it in
.B Requires=
and
.BR After= .
.TP
.B flashbuf\-recover@.service
Recovers the databases below the folder at boot, before services and mounts start.
.PP
.EX
systemctl enable \-\-now flashbuf\-mount@var\-lib\-app.service
.EE
.SH SEE ALSO
The manual, in
.I share/doc/flashbuf
under
.I /usr
or wherever else flashbuf is installed.
)";

// Text that prints as it is, and can be pasted into a shell.
std::string Roff(std::string_view text) {
  constexpr std::string_view kSpecial = "\\-'`\"^~";
  constexpr std::string_view kGlyphs[] = {"\\e",   "\\-",   "\\(aq", "\\(ga",
                                          "\\(dq", "\\(ha", "\\(ti"};
  std::string roff;
  for (const char letter : text) {
    if (letter == '.' && (roff.empty() || roff.back() == '\n')) roff += "\\&";  // No request.
    if (const std::size_t at = kSpecial.find(letter); at != std::string_view::npos) {
      roff += kGlyphs[at];
    } else {
      roff += letter;
    }
  }
  return roff;
}

std::string Capitals(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::toupper(letter & 0xff));
  return text;
}

// Neither hyphenated nor justified, which would break up flags and paths.
std::string Head(const std::string& name, std::string_view summary, std::string_view usage) {
  return fmt::format(
      ".TH {} 1 \"\" \"flashbuf " FLASHBUF_VERSION
      "\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\n{} \\- {}\n.SH SYNOPSIS\n\\fB{}\\fR\n",
      Roff(Capitals(name)), Roff(name), Roff(summary), Roff(usage));
}

std::string FlagEntry(const cli::Flag& flag) {
  std::string entry = ".TP\n";
  if (flag.letter != 0) entry += fmt::format("\\fB\\-{}\\fR, ", flag.letter);
  entry += fmt::format("\\fB\\-\\-{}\\fR", Roff(flag.name));
  if (!flag.value_name.empty()) entry += fmt::format(" \\fI{}\\fR", Roff(flag.value_name));
  return entry + '\n' + Roff(flag.help) + '\n';
}

std::string OptionsSection(const std::vector<cli::Flag>& flags) {
  const std::string ungrouped = cli::Flag().group;
  std::vector<std::string> groups = {ungrouped};
  for (const cli::Flag& flag : flags) {
    if (std::ranges::count(groups, flag.group) == 0) groups.push_back(flag.group);
  }
  std::string section = ".SH OPTIONS\n";
  for (const std::string& group : groups) {
    if (group != ungrouped) section += fmt::format(".SS \"{}\"\n", Roff(group));
    for (const cli::Flag& flag : flags) {
      if (flag.group == group) section += FlagEntry(flag);
    }
  }
  return section;
}

}  // namespace

std::string ProgramPage(const std::vector<cli::Command>& commands) {
  std::string page = Head("flashbuf", cli::kProgramSummary, "flashbuf COMMAND [OPTIONS]");
  page += ".SH COMMANDS\n";
  for (const cli::Command& command : commands) {
    page +=
        fmt::format(".TP\n.BR flashbuf\\-{} (1)\n{}\n", Roff(command.name), Roff(command.summary));
  }
  return page.append(kProgramPageEnd);
}

std::string CommandPage(const cli::Command& command) {
  std::string page = Head("flashbuf-" + command.name, command.summary, cli::UsageOf(command));
  page += fmt::format(".SH DESCRIPTION\n{}.\n", Roff(command.summary));
  if (!command.details.empty()) page += fmt::format(".PP\n{}\n", Roff(command.details));
  page += OptionsSection(command.flags);
  page += fmt::format(".SH EXAMPLES\n.EX\n{}\n.EE\n", Roff(command.example));
  return page + ".SH SEE ALSO\n.BR flashbuf (1)\n";
}

}  // namespace flashbuf::manual
