// The table of commands. Each is defined in a file of its own, NAME_command.cc.
#include "cli/commands/commands.h"

// In the order of `flashbuf --help`.
// clang-format off
#define FLASHBUF_COMMANDS(X) \
  X(TpccCommand) \
  X(LoggerCommand) \
  X(WritesCommand) \
  X(YcsbCommand) \
  X(MountCommand) \
  X(RunCommand) \
  X(StatusCommand) \
  X(DoctorCommand) \
  X(StatsCommand) \
  X(CheckCommand) \
  X(RecoverCommand) \
  X(DumpCommand) \
  X(ImportCommand) \
  X(ExportCommand) \
  X(ReportCommand) \
  X(ReplayCommand) \
  X(GenerateCommand) \
  X(ReproduceCommand) \
  X(ListCommand)
// clang-format on

namespace flashbuf::cli {

#define FLASHBUF_DECLARE_COMMAND(function) Command function();
FLASHBUF_COMMANDS(FLASHBUF_DECLARE_COMMAND)

std::vector<Command> AllCommands() {
#define FLASHBUF_CALL_COMMAND(function) function(),
  return {FLASHBUF_COMMANDS(FLASHBUF_CALL_COMMAND)};
}

}  // namespace flashbuf::cli
