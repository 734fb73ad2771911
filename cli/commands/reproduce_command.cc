#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/reproduce/verdicts.h"
#include "cli/flags/output.h"
#include "cli/flags/trace_flags.h"

namespace flashbuf::cli {
namespace {

std::vector<bench::Paper> ChosenPapers(const Arguments& arguments) {
  std::vector<bench::Paper> papers = {bench::AfapraPaper(), bench::LirsWsrPaper(),
                                      bench::FarsPaper(), bench::ScftlPaper(), bench::FapraPaper()};
  if (arguments.operands.empty()) return papers;
  std::vector<std::string_view> names;
  names.reserve(papers.size() + 1);
  for (const bench::Paper& paper : papers) names.push_back(paper.name);
  names.emplace_back("all");
  const std::size_t chosen = ParseChoice("paper", arguments.operands.front(), names);
  if (chosen == papers.size()) return papers;
  return {papers[chosen]};
}

bench::Laboratory::Options LaboratoryOptions(const Arguments& arguments, std::size_t papers) {
  bench::Laboratory::Options options{.reading = ChosenReadOptions(arguments, 0),
                                     .scale = arguments.Share("scale", 1)};
  if (!arguments.operands.empty()) {
    options.traces.assign(arguments.operands.begin() + 1, arguments.operands.end());
  }
  if (const std::optional<std::string> list = arguments.Text("trace")) {
    for (const std::string_view path : Split(*list, ',')) options.traces.emplace_back(path);
  }
  if (papers > 1 && std::ranges::count(options.traces, "-") != 0) {
    Fail(ErrorKind::kInvalidArgument, "standard input can be read only once, so name one paper");
  }
  return options;
}

std::string ClaimText(const Json& claim) {
  std::string text = fmt::format("\n{}: {}\n  Verdict: {} ({} of {})\n", claim.value("id", ""),
                                 claim.value("claim", ""), claim.value("verdict", ""),
                                 claim.value("held", 0), claim.value("of", 0));
  for (const Json& finding : claim["findings"]) {
    text += fmt::format("    {:<4}{}\n", finding.value("held", false) ? "yes" : "no",
                        finding.value("figures", ""));
  }
  return text;
}

// A row for each finding.
std::string ClaimsCsv(const Json& claims) {
  Json rows = Json::array();
  for (const Json& claim : claims) {
    if (claim["findings"].empty()) rows.push_back(claim);
    for (const Json& finding : claim["findings"]) {
      rows.push_back(claim);
      rows.back()["finding"] = finding;
    }
  }
  return ResultsCsv(rows);
}

int RunReproduce(const Arguments& arguments) {
  const OutputFormat format = ChosenFormat(arguments);
  const std::vector<bench::Paper> papers = ChosenPapers(arguments);
  const bench::Laboratory::Options options = LaboratoryOptions(arguments, papers.size());
  Json results = Json::array();
  Json claims = Json::array();
  Layout layout;
  for (const bench::Paper& paper : papers) {
    const bench::Verdicts verdicts = bench::Judge(paper, options);
    results.insert(results.end(), verdicts.results.begin(), verdicts.results.end());
    layout.notes.insert(layout.notes.end(), verdicts.notes.begin(), verdicts.notes.end());
    std::string text =
        fmt::format("{}{}\n", claims.empty() ? "" : "\n", fmt::join(verdicts.notes, "\n"));
    for (const Json& claim : verdicts.claims) text += ClaimText(claims.emplace_back(claim));
    if (format == OutputFormat::kTable) Print(Printable(text));
  }

  ReportIfAsked(arguments, layout, results);
  if (format == OutputFormat::kCsv) Print(ClaimsCsv(claims));
  if (format == OutputFormat::kJson) {
    Json document = ResultsDocument(arguments, layout, results);
    document["claims"] = claims;
    Print(JsonText(document));
  }
  return 0;
}

}  // namespace

Command ReproduceCommand() {
  const std::vector<Flag> own = {
      {.name = "trace", .value_name = "FILE,...", .help = "The same as TRACE", .list = true},
      {"scale", "SHARE", "Shortens the traces that are generated when none is given [100%]"}};
  return {
      .name = "reproduce",
      .summary = "Test the claims of a paper: afapra, lirs-wsr, fars, scftl, fapra or all",
      .operands = "[PAPER] [TRACE...]",
      .example = "flashbuf reproduce afapra\nflashbuf reproduce scftl Financial1.spc hm_0.csv.gz",
      .flags = Join({own, TraceFlags(), OutputFlags()}),
      .run = RunReproduce};
}

}  // namespace flashbuf::cli
