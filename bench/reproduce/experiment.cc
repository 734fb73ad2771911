#include "bench/reproduce/experiment.h"

#include <flashbuf/error.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "bench/text/table.h"

namespace flashbuf::bench {
namespace {

std::string FigureText(double figure, const Metric& metric) {
  if (metric.decimals == 0) return WithCommas(std::llround(figure));
  return fmt::format("{:.{}f}", figure, metric.decimals);
}

Trace GeneratedTrace(const std::string& name, TraceShape shape, double scale) {
  shape.requests = std::max(std::llround(static_cast<double>(shape.requests) * scale), 1LL);
  TraceGenerator generator(shape);
  Trace trace =
      CollectTrace([&](std::span<Request> out) { return generator.Read(out); }, shape.page_size, 0);
  trace.summary.name = name;
  trace.summary.format = "generated";
  return trace;
}

std::vector<std::uint64_t> PoolSizes(const Experiment& experiment, const Trace& trace) {
  std::vector<std::uint64_t> frames = experiment.frames;
  for (const double share : experiment.pool_shares) {
    const auto count = static_cast<std::uint64_t>(share * static_cast<double>(trace.pages.size()));
    frames.push_back(std::max<std::uint64_t>(count, 1));
  }
  if (frames.empty()) frames.push_back(1);
  return frames;
}

Comparison ComparisonOn(const Trace& trace, std::vector<Settings> candidates,
                        Comparison::Baseline baseline) {
  try {
    return {trace, candidates, Age::kFilled, baseline};
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kFull) throw;
  }
  for (Settings& settings : candidates) settings.chip_overrides.clear();
  return {trace, std::move(candidates), Age::kFilled, baseline};
}

}  // namespace

const Metric kMisses{
    "misses", [](const ReplayResult& run) { return static_cast<double>(run.result.pool.misses); }};
const Metric kWriteBacks{"write-backs", [](const ReplayResult& run) {
                           return static_cast<double>(run.result.pool.write_backs);
                         }};
const Metric kDeviceSeconds{
    "device seconds",
    [](const ReplayResult& run) { return run.result.device.counters.busy.count() / 1e6; }, 2};

std::string_view Claim::Verdict() const {
  if (findings.empty()) return "untested";
  if (std::ranges::all_of(findings, &Finding::held)) return "holds";
  return std::ranges::any_of(findings, &Finding::held) ? "in part" : "fails";
}

double Contest::Figure(std::string_view rival, const Metric& metric) const {
  return metric.of(runs.at(std::string(rival)));
}

Finding Contest::Beats(std::string_view champion, const std::vector<std::string>& others,
                       const Metric& metric) const {
  const std::string& best =
      *std::ranges::min_element(others, {}, [&](const auto& name) { return Figure(name, metric); });
  const double ours = Figure(champion, metric);
  const double theirs = Figure(best, metric);
  return {ours < theirs, fmt::format("{}, {}: {} {}, {} {}", label, metric.name, champion,
                                     FigureText(ours, metric), best, FigureText(theirs, metric))};
}

std::vector<Contest> Laboratory::Run(const Experiment& experiment) {
  std::vector<Contest> contests;
  options_.reading.page_size = experiment.page_size;
  for (const std::string& path : options_.traces) {
    RunOn(LoadTrace(path, options_.reading), experiment, contests);
  }
  if (!options_.traces.empty()) return contests;
  for (const auto& [name, shape] : experiment.stand_ins) {
    RunOn(GeneratedTrace(name, shape, options_.scale), experiment, contests);
  }
  return contests;
}

void Laboratory::RunOn(const Trace& trace, const Experiment& experiment,
                       std::vector<Contest>& contests) {
  const bool pooled = experiment.rival_key == "policy";
  const std::vector<std::uint64_t> sizes = PoolSizes(experiment, trace);
  std::vector<Settings> candidates;
  for (const std::uint64_t frames : sizes) {
    Settings common = Settings().With(experiment.device);
    common.pool = frames * experiment.page_size;
    common.policy = kNoPool;
    for (const std::string& rival : experiment.rivals) {
      candidates.push_back(common.With({{std::string(experiment.rival_key), rival}}));
    }
  }
  const Comparison comparison =
      ComparisonOn(trace, std::move(candidates),
                   pooled ? Comparison::Baseline::kNone : Comparison::Baseline::kPageFtl);
  const std::vector<ReplayResult> runs = comparison.Run();
  for (std::string& line : comparison.Describe()) traces_used_.push_back(std::move(line));

  const TraceSummary& summary = trace.summary;
  auto run = runs.begin();
  for (const std::uint64_t frames : sizes) {
    Contest& contest = contests.emplace_back();
    contest.label = summary.name + (pooled ? ", " + WithCommas(frames) + " frames" : "");
    contest.write_heavy = 2 * summary.write_references > summary.references;
    for (const std::string& rival : experiment.rivals) {
      results_.push_back(comparison.ToJson(*run));
      contest.runs.emplace(rival, *run++);
    }
  }
}

}  // namespace flashbuf::bench
