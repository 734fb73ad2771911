// One process of a workload, on the system's SQLite with no flashbuf in it: a client for a mount.
#include <fmt/core.h>

#include <cstdio>

#include "base/parse.h"
#include "bench/workloads/driver.h"
#include "bench/workloads/simple.h"
#include "bench/workloads/tpcc/tpcc.h"

namespace flashbuf::bench {
namespace {

std::unique_ptr<Workload> WorkloadNamed(std::string_view name) {
  if (name == "tpcc") return std::make_unique<Tpcc>(TpccScale{});
  if (name == "tpcc-read-only") return std::make_unique<Tpcc>(TpccScale{}, TpccMix::kReadOnly);
  return FindSimpleWorkload(name).make();
}

// Prints the seconds that the transactions took.
void RunClient(const Workload& workload, const std::vector<std::string>& words) {
  sql::Database database(words[1]);
  database.Execute("PRAGMA busy_timeout = 600000; PRAGMA synchronous = FULL;" + words[4]);
  const auto start = std::chrono::steady_clock::now();
  (void)Drive(workload, {&database, 1}, ParseCount("TRANSACTIONS", words[2]),
              ParseCount("SEED", words[3]));
  fmt::print("{}\n", Seconds(std::chrono::steady_clock::now() - start).count());
}

}  // namespace
}  // namespace flashbuf::bench

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() == 2) {
    flashbuf::bench::LoadDatabase(*flashbuf::bench::WorkloadNamed(words[0]), words[1], 1);
  } else if (words.size() == 5) {
    flashbuf::bench::RunClient(*flashbuf::bench::WorkloadNamed(words[0]), words);
  } else {
    std::fputs(
        "Usage: stock_client WORKLOAD NEW.db\n"
        "       stock_client WORKLOAD DB TRANSACTIONS SEED PRAGMAS\n",
        stderr);
    return 2;
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "stock_client: %s\n", error.what());
  return 1;
}
