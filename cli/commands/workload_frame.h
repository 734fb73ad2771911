// What the commands that run a workload share: flags, the comparison and its table.
#pragma once

#include "bench/harness/comparison.h"
#include "cli/flags/command.h"
#include "cli/flags/output.h"

namespace flashbuf::cli {

// The method's flags, the settings and the output's. `policies` is the default for --policy.
[[nodiscard]] std::vector<Flag> WorkloadFlags(const std::string& policies);

struct WorkloadOrder {
  const bench::Workload& workload;
  std::uint64_t transactions;
};

// Runs each workload beside stock SQLite as those flags say, and prints the results.
void CompareAndPrint(const Arguments& arguments, const std::string& policies,
                     const std::vector<WorkloadOrder>& orders);

// The parts of CompareAndPrint, for a command with another engine or other figures.
[[nodiscard]] bench::Plan ChosenPlan(const Arguments& arguments);
[[nodiscard]] bench::Candidates ChosenCandidates(const Arguments& arguments,
                                                 const std::string& policies);
// From the baseline's result.
[[nodiscard]] std::string WorkloadNote(const Json& result);
[[nodiscard]] std::string MethodNote(const bench::Plan& plan);
[[nodiscard]] std::string StockSqliteNote(const bench::Plan& plan);
// `figures`, after the columns that name a row and before those of wall time.
[[nodiscard]] std::vector<Column> WorkloadColumns(const Json& results, const bench::Plan& plan,
                                                  const std::vector<Column>& figures);

}  // namespace flashbuf::cli
