// Run by the build, which installs what it writes.
#include <cstdio>

#include "cli/commands/commands.h"
#include "packaging/manual/manual.h"

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("Usage: write_manual FOLDER\n", stderr);
    return 2;
  }
  try {
    flashbuf::manual::Write(flashbuf::cli::AllCommands(), argv[1]);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "write_manual: %s\n", error.what());
    return 1;
  }
}
