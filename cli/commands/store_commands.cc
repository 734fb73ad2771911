// stats, check, recover, dump, import and export.
#include <flashbuf/device_stats.h>
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "cli/flags/output.h"
#include "cli/flags/settings_flags.h"
#include "cli/store/dump.h"
#include "cli/store/inspect.h"
#include "cli/store/recover.h"
#include "cli/store/transfer.h"

namespace flashbuf::cli {
namespace {

void Say(const std::string& file, std::string_view news) {
  Print(Printable(fmt::format("{}: {}\n", file, news)));
}

// Too many figures for one row, so a few tables.
std::vector<Layout> ImageLayouts() {
  using enum Column::Style;
  Layout causes = {.notes = {"Programs by cause"}};
  for (const std::string_view cause : kCauseNames) {
    causes.columns.push_back(
        {std::string(cause), fmt::format("/device/programs_by_cause/{}", cause), kCount});
  }
  return {{.notes = {"Over the chip's life"},
           .columns = {{"host writes", "/device/host_writes", kCount},
                       {"reads", "/device/reads", kCount},
                       {"programs", "/device/programs", kCount},
                       {"erases", "/device/erases", kCount},
                       {"device WA", "/write_amplification/device", kDecimal},
                       {"device time", "/device/busy_us", kTime}}},
          causes,
          {.notes = {"Erases of a block"},
           .columns = {{"min", "/device/wear/min", kCount},
                       {"mean", "/device/wear/mean", kDecimal},
                       {"max", "/device/wear/max", kCount},
                       {"stddev", "/device/wear/stddev", kDecimal},
                       {"endurance", "/settings/endurance"},
                       {"life used", "/store/life_used", kPercent, 3},
                       {"bad blocks", "/device/bad_blocks", kCount}}}};
}

int RunStats(const Arguments& arguments) {
  const OutputFormat format = ChosenFormat(arguments);
  const std::string& file = arguments.operands[0];
  const Json result = DescribeStore(file);
  const Json& store = result["store"];
  const bool image = store["kind"] == "image";
  Layout about;
  if (image) {
    about.notes.push_back(
        fmt::format("{}: a NAND image ({}, {} FTL), with {} of {} in use.", file,
                    result["settings"].value("device", ""), result["settings"].value("ftl", ""),
                    RoughSize(store["used_bytes"]), RoughSize(store["capacity_bytes"])));
    if (result["device"]["worn_out"])
      about.notes.emplace_back("It is worn out, and can only be read.");
  } else {
    about.notes = {
        fmt::format("{}: an ordinary database of {}.", file, RoughSize(store["used_bytes"])),
        "Its writes are counted only while it is open: use `flashbuf run` or PRAGMA "
        "flashbuf_stats."};
  }
  if (store["needs_recovery"]) {
    about.notes.emplace_back("A crash left a log, which `flashbuf recover` will apply.");
  }

  const Json results = Json::array({result});
  if (format != OutputFormat::kTable) {
    PrintResults(arguments, about, results);
    return 0;
  }
  ReportIfAsked(arguments, about, results);
  for (const std::string& note : about.notes) Print(Printable(note) + '\n');
  if (image) {
    for (const Layout& layout : ImageLayouts()) Print('\n' + ResultsTable(layout, results));
  }
  return 0;
}

void SalvageInto(const std::string& file, const std::string& output) {
  if (const std::optional<Rescued> rescued = Salvage(file, output)) {
    Say(output, fmt::format("rescued {} rows in {} tables", rescued->rows, rescued->tables));
    Print("Recent commits may be missing, in whole or in part, and deleted rows may be back.\n");
    for (const std::string& doubt : rescued->doubts) Print(Printable("  - " + doubt) + '\n');
  } else {
    Say(output, "nothing was lost; this is a whole copy");
  }
}

int RunRecover(const Arguments& arguments) {
  const std::vector<std::string>& paths = arguments.operands;
  const std::optional<std::string> output = arguments.Text("output");
  if (arguments.Has("salvage") != output.has_value()) {
    Fail(ErrorKind::kInvalidArgument, "--salvage and -o NEW.db go together");
  }
  if (output) {
    if (paths.size() > 1) Fail(ErrorKind::kInvalidArgument, "--salvage takes one file");
    SalvageInto(paths[0], *output);
    return 0;
  }
  const Settings settings = Settings::Parse("");
  const RecoveryListener listener{Say, Tell};
  if (std::error_code absent;
      paths.size() == 1 && !std::filesystem::is_directory(paths[0], absent)) {
    RecoverFile(paths[0], settings, listener);
    return 0;
  }
  bool succeeded = true;
  for (const std::string& path : paths) succeeded &= RecoverPath(path, settings, listener);
  return succeeded ? 0 : 1;
}

}  // namespace

Command StatsCommand() {
  return {.name = "stats",
          .summary = "Show an image's lifetime counters and wear",
          .operands = "FILE",
          .example = "flashbuf stats app.nand --report wear.html",
          .flags = OutputFlags(),
          .run = RunStats};
}

Command CheckCommand() {
  return {.name = "check",
          .summary = "Verify an image or a database, and any log that a crash left",
          .operands = "FILE",
          .example = "flashbuf check app.db",
          .run = [](const Arguments& arguments) {
            const std::string& file = arguments.operands[0];
            Say(file, "ok: " + CheckStore(file, Settings::Parse("")));
            return 0;
          }};
}

Command RecoverCommand() {
  return {
      .name = "recover",
      .summary = "Apply the log that a crash left, so that stock SQLite can open the database",
      .details =
          "A folder stands for every database below it that has a -flashlog beside it, but for\n"
          "those that are in use or behind a symbolic link. One failure does not stop the rest.",
      .operands = "PATH...",
      .example =
          "flashbuf recover app.db\n"
          "flashbuf recover /var/lib/app\n"
          "flashbuf recover app.db --salvage -o saved.db",
      .flags = {{"salvage", "", "The log is lost or damaged: copy what is left to a new file"},
                {.name = "output",
                 .value_name = "NEW.db",
                 .help = "That file, which must not exist",
                 .letter = 'o'}},
      .run = RunRecover};
}

Command DumpCommand() {
  return {.name = "dump",
          .summary = "List a log's records, or an image's files",
          .operands = "FILE",
          .example = "flashbuf dump app.db-flashlog",
          .run = [](const Arguments& arguments) {
            Dump(arguments.operands[0],
                 [](const std::string& line) { Print(Printable(line) + '\n'); });
            return 0;
          }};
}

Command ImportCommand() {
  return {.name = "import",
          .summary = "Copy an ordinary database into a new NAND image",
          .operands = "DB IMAGE",
          .example = "flashbuf import app.db app.nand --device mlc-8k --capacity 2GiB",
          .flags = SettingsFlags(
              {}, {"policy", "pool", "parked", "io", "backend", "sharing", "idle", "host_sync"}),
          .run = [](const Arguments& arguments) {
            Import(arguments.operands[0], arguments.operands[1], ChosenSettings(arguments));
            return 0;
          }};
}

Command ExportCommand() {
  return {.name = "export",
          .summary = "Copy the database in an image to a new ordinary file",
          .operands = "IMAGE DB",
          .example = "flashbuf export app.nand app.db",
          .run = [](const Arguments& arguments) {
            Export(arguments.operands[0], arguments.operands[1], Settings::Parse(""));
            return 0;
          }};
}

}  // namespace flashbuf::cli
