#include "bench/replay/replay_plan.h"

#include "base/parse.h"
#include "bench/replay/comparison.h"
#include "bench/trace/trace_options.h"

namespace flashbuf::bench {

std::vector<Settings> ReplayPlan::Candidates(const Trace& trace) const {
  const std::uint64_t page_size = trace.summary.page_size;
  std::vector<Settings> candidates;
  candidates.reserve(combinations.size());
  for (const Combination& combination : combinations) {
    candidates.push_back(
        combination.Sized(std::uint64_t{page_size} * trace.pages.size(), page_size));
  }
  return candidates;
}

SweepRules ReplayRules() {
  return {.without = {"io", "backend", "sharing", "idle", "power_cut_after"},
          .unused = {"parked", "log", "host_sync"},
          .replays_trace = true};
}

ReplayPlan PlanReplay(std::vector<Combination> combinations, const OptionTexts& given) {
  ReplayPlan plan{.combinations = std::move(combinations)};
  const std::uint32_t page_size = ChosenPageSize(given);
  if (const auto age = TextOf(given, "age")) {
    plan.age = static_cast<Age>(ParseChoice("--age", *age, kAgeNames));
  }
  if (const auto jobs = TextOf(given, "jobs")) {
    plan.threads = static_cast<unsigned>(ParseBetween(ParseCount, "--jobs", *jobs, 1, 4096));
  }
  if (const auto warmup = TextOf(given, "warmup")) plan.warmup = ParseCount("--warmup", *warmup);
  plan.reading = ChosenReadOptions(given, page_size);
  return plan;
}

}  // namespace flashbuf::bench
