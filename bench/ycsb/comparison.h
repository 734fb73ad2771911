// YCSB on either engine, beside its stock baseline.
#pragma once

#include "bench/harness/comparison.h"
#include "bench/workloads/ycsb.h"

namespace flashbuf::bench {

enum class YcsbEngine : std::uint8_t { kRocksDb, kSqlite };
inline const std::vector<std::string_view> kYcsbEngineNames = {"rocksdb", "sqlite"};

// As Compare. Each result also has the bytes at every link from the user to the chip.
[[nodiscard]] nlohmann::ordered_json CompareYcsb(YcsbEngine engine, const YcsbMix& mix,
                                                 std::uint64_t records, const Plan& plan,
                                                 const Candidates& candidates);

}  // namespace flashbuf::bench
