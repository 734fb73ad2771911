// The harness of every workload. docs/benchmarks.md gives the method and its reasons.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "bench/harness/plan.h"
#include "bench/harness/scratch.h"
#include "bench/workloads/workload.h"

namespace flashbuf::bench {

// The settings to try, given the loaded database's size. They differ at most in policy, FTL,
// pool and `parked`. A device without a capacity is sized to the workload.
using Candidates = std::function<std::vector<Settings>(std::uint64_t database_bytes)>;

// A workload on some engine. `make_store` and `run` are called in child processes.
struct Subject {
  std::string name;
  std::uint64_t database_bytes = 0;
  // The file in the scratch directory that a trial starts from. It is made if it is missing.
  std::function<std::string(const Settings&)> store_name;
  std::function<void(const Settings&, const std::filesystem::path&)> make_store;
  // Is given a copy of that file, and returns the result object.
  std::function<nlohmann::ordered_json(const Trial&, const std::filesystem::path&)> run;
};

// Runs the subject for each baseline and each candidate. Returns their results in that order.
[[nodiscard]] nlohmann::ordered_json RunComparison(const Scratch& scratch, const Subject& subject,
                                                   const Plan& plan,
                                                   const std::vector<Settings>& candidates);

// Loads a SQLite database once, and makes it the subject of a comparison.
[[nodiscard]] nlohmann::ordered_json Compare(const Workload& workload, const Plan& plan,
                                             const Candidates& candidates);

}  // namespace flashbuf::bench
