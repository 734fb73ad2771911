#include "bench/ycsb/comparison.h"

#include <nlohmann/json.hpp>

#include "bench/text/results.h"
#include "bench/ycsb/rocksdb_module.h"

namespace flashbuf::bench {
namespace {

Json CompareOn(YcsbEngine engine, const YcsbMix& mix, std::uint64_t records, const Plan& plan,
               const Candidates& candidates) {
  if (engine == YcsbEngine::kSqlite) return Compare(*YcsbOnSqlite(mix, records), plan, candidates);
  return LoadRocksDbModule().compare(mix, records, plan, candidates);
}

// Extends `write_amplification` back to the user, and gives the bytes at each link of the chain.
void AddWriteChain(Json& result) {
  if (!result.contains("device")) return;  // SQLite's own VFS counts nothing.
  const std::uint64_t page_size = result["device"]["page_size"];
  const std::uint64_t device_bytes =
      result["device"]["host_writes"].get<std::uint64_t>() * page_size;
  const std::uint64_t chip_bytes = result["device"]["programs"].get<std::uint64_t>() * page_size;
  const std::uint64_t user_bytes = YcsbUserBytes(result["workload"]["mix"].get<Tally>());
  Json& chain = result["write_amplification"];
  chain["user_bytes"] = user_bytes;
  chain["device_bytes"] = device_bytes;
  chain["chip_bytes"] = chip_bytes;
  if (user_bytes == 0) return;
  chain["engine"] = chain["engine_bytes"].get<double>() / static_cast<double>(user_bytes);
  chain["end_to_end"] = static_cast<double>(chip_bytes) / static_cast<double>(user_bytes);
}

}  // namespace

Json CompareYcsb(YcsbEngine engine, const YcsbMix& mix, std::uint64_t records, const Plan& plan,
                 const Candidates& candidates) {
  Json results = CompareOn(engine, mix, records, plan, candidates);
  for (Json& result : results) {
    result["workload"]["engine"] = kYcsbEngineNames[static_cast<std::size_t>(engine)];
    result["workload"]["operations"] = plan.transactions;
    AddWriteChain(result);
  }
  return results;
}

}  // namespace flashbuf::bench
