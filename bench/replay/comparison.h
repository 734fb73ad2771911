#pragma once

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "bench/replay/replay.h"

namespace flashbuf::bench {

[[nodiscard]] bool IsOfflinePolicy(std::string_view spec);

// Replays of one trace under several settings, which differ in policy, pool and FTL but share a
// chip and a capacity. Unless the settings give its size, the device is sized to the trace.
class Comparison {
 public:
  // Whether each candidate is set against the page FTL, which may take a replay more.
  enum class Baseline : std::uint8_t { kPageFtl, kNone };

  // The caller's part in a run. Each is optional.
  struct Hooks {
    std::function<void(std::uint64_t)> on_requests;  // Told of progress, on any thread.
    std::function<void()> poll;  // Called often on the calling thread. It may throw to end the run.
    Guests guests;               // They run on the calling thread.
  };

  // `trace` outlives this. Throws kFull if a device of the given size cannot hold it.
  Comparison(const Trace& trace, std::vector<Settings> candidates, Age age,
             Baseline baseline = Baseline::kPageFtl);

  // The total that Run reports to `on_requests`.
  [[nodiscard]] std::uint64_t steps() const { return jobs_.size() * trace_.summary.requests; }

  // A result for each candidate, in order. Zero `threads` means one for each core.
  [[nodiscard]] std::vector<ReplayResult> Run(unsigned threads = 0, const Hooks& hooks = {}) const;

  // The result object, with `workload` filled in.
  [[nodiscard]] nlohmann::ordered_json ToJson(const ReplayResult& replay) const;
  // Run and ToJson in one, showing its progress.
  [[nodiscard]] nlohmann::ordered_json Results(unsigned threads) const;
  // The trace and the device, in a few lines for people.
  [[nodiscard]] std::vector<std::string> Describe() const;

 private:
  const Trace& trace_;
  Age age_;
  bool sized_to_trace_;
  AddressMap addresses_;
  std::vector<Settings> jobs_;  // The candidates, then any baselines that they lack.
  std::size_t candidate_count_;
  std::vector<std::size_t> baselines_;  // For each candidate, the job to set it against.
};

inline const std::vector<std::string_view> kAgeNames = {"steady", "filled", "empty"};

}  // namespace flashbuf::bench
