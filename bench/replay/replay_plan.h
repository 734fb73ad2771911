// What a call of `replay` asks for, be it the command or Python's function.
#pragma once

#include <array>

#include "bench/replay/replay.h"
#include "bench/replay/sweep.h"
#include "bench/text/options.h"

namespace flashbuf::bench {

// Beside the settings and kReadOptionNames.
inline constexpr std::array<std::string_view, 5> kReplayOptionNames = {"frames", "page-size",
                                                                       "warmup", "age", "jobs"};

struct ReplayPlan {
  std::vector<Combination> combinations;
  ReadOptions reading;
  std::uint64_t warmup = 0;
  Age age = Age::kSteady;
  unsigned threads = 0;  // Zero means one for each core.

  // The combinations, with their pools sized to `trace`.
  [[nodiscard]] std::vector<Settings> Candidates(const Trace& trace) const;
};

[[nodiscard]] SweepRules ReplayRules();
[[nodiscard]] ReplayPlan PlanReplay(std::vector<Combination> combinations,
                                    const OptionTexts& given);

}  // namespace flashbuf::bench
