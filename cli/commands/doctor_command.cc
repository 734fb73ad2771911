#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/kernel_text.h"
#include "cli/doctor/doctor.h"
#include "cli/flags/output.h"

namespace flashbuf::cli {
namespace {

constexpr std::size_t kAdviceWidth = 100;

// Lines after the first are indented by two.
std::string WrappedAdvice(std::string line, std::string_view text) {
  std::string lines;
  for (const std::string_view word : WordsOf(text)) {
    if (line.size() + 1 + word.size() > kAdviceWidth) lines += std::exchange(line, " ") + '\n';
    line.append(" ").append(word);
  }
  return lines + line + '\n';
}

int RunDoctor(const Arguments& arguments) {
  const std::string& path = arguments.operands[0];
  const Ailments ailments = Diagnose(path);
  if (arguments.Has("json")) {
    Json findings = Json::array();
    for (const auto& [id, finding, remedy] : ailments) {
      findings.push_back({{"id", id}, {"finding", finding}, {"remedy", remedy}});
    }
    Print(JsonText({{"version", bench::kResultsVersion}, {"path", path}, {"findings", findings}}));
    return 0;
  }
  std::string text = fmt::format(
      "{}: {}\n", path,
      ailments.empty() ? "nothing was found that limits the saving." : "this limits the saving.");
  for (const Ailment& ailment : ailments) {
    text += '\n' + WrappedAdvice("-", ailment.finding) + WrappedAdvice("  Remedy:", ailment.remedy);
  }
  Print(Printable(text));
  return 0;
}

}  // namespace

Command DoctorCommand() {
  return {.name = "doctor",
          .summary = "Say what limits the saving for a database or folder, and what to change",
          .operands = "PATH",
          .example = "flashbuf doctor /var/lib/logger/app.db",
          .flags = {{"json", "", "Print JSON", "Output"}},
          .run = RunDoctor};
}

}  // namespace flashbuf::cli
