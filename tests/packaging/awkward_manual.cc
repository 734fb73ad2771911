// Writes the manual of a command whose every text means something to roff or a shell.
#include "packaging/manual/manual.h"

int main(int /*argc*/, char** argv) {
  const std::string text = R"(.it's "a" \fB \ `touch ran` $(touch ran) [x]:y ~^ %s -z)";
  const flashbuf::cli::Command command = {
      .name = "odd",
      .summary = text,
      .details = "'br\n.bp",
      .operands = "DIR",
      .example = text,
      .flags = {{"pick", "it's|b $(touch ran)|c\\d|e:f", text, "A \"group\""},
                {"secret", "", "Hidden", ""}}};
  flashbuf::manual::Write({command}, argv[1]);
}
