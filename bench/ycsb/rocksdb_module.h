// YCSB on RocksDB lies in a module of its own, bench/rocksdb, so that the program runs without
// RocksDB. C++ objects cross the boundary, so both must come from one build.
#pragma once

#include "bench/harness/comparison.h"
#include "bench/workloads/ycsb.h"

namespace flashbuf::bench {

// The module exports one of these, as `flashbuf_rocksdb_module`.
struct RocksDbModule {
  // As Compare.
  nlohmann::ordered_json (*compare)(const YcsbMix& mix, std::uint64_t records, const Plan& plan,
                                    const Candidates& candidates);
};

// It stays loaded. Throws kInvalidArgument if it is not installed.
[[nodiscard]] const RocksDbModule& LoadRocksDbModule();

}  // namespace flashbuf::bench
