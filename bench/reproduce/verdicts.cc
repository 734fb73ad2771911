#include "bench/reproduce/verdicts.h"

#include <fmt/format.h>

#include <algorithm>

#include "bench/text/progress.h"
#include "bench/text/results.h"

namespace flashbuf::bench {
namespace {

constexpr std::string_view kStandInNote =
    "No trace was given, so traces of the paper's shape were generated. They are not the paper's.";

Json ClaimJson(const Paper& paper, std::size_t index, const Claim& claim) {
  Json json;
  json["paper"] = paper.name;
  json["id"] = fmt::format("{}-{}", paper.name, static_cast<char>('a' + index));
  json["claim"] = claim.text;
  json["verdict"] = claim.Verdict();
  json["held"] = std::ranges::count_if(claim.findings, &Finding::held);
  json["of"] = claim.findings.size();
  json["findings"] = Json::array();
  for (const Finding& finding : claim.findings) {
    json["findings"].push_back({{"held", finding.held}, {"figures", finding.figures}});
  }
  return json;
}

}  // namespace

Verdicts Judge(const Paper& paper, const Laboratory::Options& options) {
  const Progress progress(fmt::format("Running the experiment of {}", paper.name));
  Verdicts verdicts{.notes = {fmt::format("== {}", paper.citation), std::string(paper.setup)}};
  Laboratory laboratory(options, verdicts.results);
  for (const Claim& claim : paper.judge(laboratory)) {
    verdicts.claims.push_back(ClaimJson(paper, verdicts.claims.size(), claim));
  }
  for (Json& result : verdicts.results) result["workload"]["paper"] = paper.name;
  if (options.traces.empty()) verdicts.notes.emplace_back(kStandInNote);
  std::ranges::copy(laboratory.traces_used(), std::back_inserter(verdicts.notes));
  return verdicts;
}

}  // namespace flashbuf::bench
