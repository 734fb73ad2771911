// tpcc, logger and writes.
#include <flashbuf/policy.h>

#include "bench/workloads/simple.h"
#include "bench/workloads/tpcc/tpcc.h"
#include "cli/commands/workload_frame.h"
#include "cli/flags/sweep.h"

namespace flashbuf::cli {
namespace {

constexpr std::uint64_t kMostTransactions = 100'000'000;

// LRU, the classic flash-aware policies, and the default one.
std::string TpccPolicies() {
  std::string policies = "lru,cflru,lru-wsr,ccf-lru,lirs-wsr,fapra,afapra,fars";
  if (policies.find(kDefaultPolicy) == std::string::npos)
    policies.append(",").append(kDefaultPolicy);
  return policies;
}

int RunTpcc(const Arguments& arguments) {
  const auto warehouses = static_cast<std::int64_t>(arguments.Count("warehouses", 1, 1, 1000));
  const bench::Tpcc tpcc({.warehouses = warehouses}, arguments.Has("read-only")
                                                         ? bench::TpccMix::kReadOnly
                                                         : bench::TpccMix::kStandard);
  CompareAndPrint(arguments, TpccPolicies(),
                  {{tpcc, arguments.Count("transactions", 20'000, 1, kMostTransactions)}});
  return 0;
}

int RunSimple(const Arguments& arguments, std::string_view names) {
  std::vector<std::unique_ptr<bench::Workload>> workloads;
  std::vector<WorkloadOrder> orders;
  for (const std::string& name : SplitList("--workload", names)) {
    const bench::SimpleWorkload& entry = bench::FindSimpleWorkload(name);
    orders.push_back(
        {*workloads.emplace_back(entry.make()),
         arguments.Count("transactions", entry.default_transactions, 1, kMostTransactions)});
  }
  CompareAndPrint(arguments, std::string(kDefaultPolicy), orders);
  return 0;
}

}  // namespace

Command TpccCommand() {
  return {.name = "tpcc",
          .summary = "Run TPC-C on SQLite, beside the stock baseline",
          .example =
              "flashbuf tpcc --policy lru,ccf-lru --pool 5%,20%\n"
              "flashbuf tpcc --policy lru --backend file --repeat 5",
          .flags = Join({{{"warehouses", "N", "Each holds about 80 MiB [1]"},
                          {"transactions", "N", "In all, over every thread [20000]"},
                          {"read-only", "", "Run only Order-Status and Stock-Level"}},
                         WorkloadFlags(TpccPolicies())}),
          .run = RunTpcc};
}

Command LoggerCommand() {
  return {.name = "logger",
          .summary = "Run a sensor logger on SQLite, beside the stock baseline",
          .example =
              "flashbuf logger --backend file --synchronous normal\n"
              "flashbuf logger --backend file --directory /mnt/card",
          .flags = Join({{{"transactions", "N", "Commits, of one to three rows each [20000]"}},
                         WorkloadFlags(std::string(kDefaultPolicy))}),
          .run = [](const Arguments& arguments) { return RunSimple(arguments, "logger"); }};
}

Command WritesCommand() {
  return {.name = "writes",
          .summary = "Run the SQLite workloads with the least to save, beside the stock baseline",
          .example = "flashbuf writes --workload blobs --transactions 50",
          .flags = Join({{{.name = "workload",
                           .value_name = "NAME,...",
                           .help = "bulk, blobs, updates or logger [bulk,blobs,updates]",
                           .list = true},
                          {"transactions", "N", "[20 for bulk, 100 for blobs, otherwise 20000]"}},
                         WorkloadFlags(std::string(kDefaultPolicy))}),
          .run = [](const Arguments& arguments) {
            return RunSimple(arguments, arguments.Text("workload").value_or("bulk,blobs,updates"));
          }};
}

}  // namespace flashbuf::cli
