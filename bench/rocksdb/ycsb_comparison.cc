// The module that bench/ycsb/rocksdb_module.h describes.
#include <rocksdb/perf_context.h>
#include <rocksdb/perf_level.h>

#include <future>
#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "bench/harness/image.h"
#include "bench/harness/memory_watch.h"
#include "bench/rocksdb/ycsb_store.h"
#include "bench/workloads/driver.h"
#include "bench/ycsb/rocksdb_module.h"
#include "integrations/rocksdb/mounted_image.h"

namespace flashbuf::bench {
namespace {

struct ClientCounts {
  Tally tally;
  std::uint64_t block_hits = 0;
  std::uint64_t block_misses = 0;
  double fullness_sum = 0;  // Of the share of the device in use, after each operation.
};

YcsbStore::Background BackgroundOf(const Plan& plan) {
  return plan.timed ? YcsbStore::Background::kConcurrent : YcsbStore::Background::kAwaited;
}

ClientCounts RunYcsbClient(YcsbStore& store, YcsbStream stream, std::uint64_t operations,
                           bool sync) {
  // This thread's own counts leave out the blocks that compaction reads.
  rocksdb::SetPerfLevel(rocksdb::PerfLevel::kEnableCount);
  rocksdb::get_perf_context()->Reset();
  Volume& volume = store.image().volume();
  const auto capacity = static_cast<double>(volume.CapacityBytes());
  ClientCounts counts;
  for (std::uint64_t done = 0; done < operations; ++done) {
    const YcsbOperation operation = stream.Next();
    store.Perform(operation, sync);
    ++counts.tally[std::string(NameOf(operation.kind))];
    counts.fullness_sum += 1 - static_cast<double>(volume.FreeBytes()) / capacity;
  }
  counts.block_hits = rocksdb::get_perf_context()->block_cache_hit_count;
  counts.block_misses = rocksdb::get_perf_context()->block_read_count;
  return counts;
}

ClientCounts RunYcsbClients(YcsbStore& store, const Plan& plan, const YcsbMix& mix,
                            std::uint64_t records) {
  std::vector<std::future<ClientCounts>> clients;
  for (std::uint64_t index = 0; index < plan.threads; ++index) {
    const std::uint64_t share = (plan.transactions + plan.threads - 1 - index) / plan.threads;
    clients.push_back(std::async(std::launch::async, RunYcsbClient, std::ref(store),
                                 YcsbStream(mix, records, ClientSeed(plan.seed, index)), share,
                                 plan.synchronous == "full"));
  }
  ClientCounts all;
  for (std::future<ClientCounts>& client : clients) {
    const ClientCounts counts = client.get();
    for (const auto& [kind, count] : counts.tally) all.tally[kind] += count;
    all.block_hits += counts.block_hits;
    all.block_misses += counts.block_misses;
    all.fullness_sum += counts.fullness_sum;
  }
  return all;
}

// Ageing scatters the tables over the chip. The overwriting that follows it lets the engine lay
// them out again as long use would, sorted by lifetime or not.
void LoadYcsbImage(const std::filesystem::path& image, const Settings& settings, const Plan& plan,
                   std::uint64_t records) {
  Settings loading = settings;
  loading.device.host_sync = false;
  loading.device.faults.power_cut_after.reset();  // That is for the run.
  YcsbStore store(image, loading, records, BackgroundOf(plan));
  Random random(plan.seed);
  for (std::uint64_t record = 0; record < records; ++record) {
    store.Put(YcsbKey(record), YcsbValue(random), false);
  }
  store.Settle();
  if (!plan.aged) return;
  store.image().volume().device().Age(plan.seed);
  for (std::uint64_t done = 0; done < records; ++done) {
    const std::string key = YcsbKey(random.Between(0, static_cast<std::int64_t>(records) - 1));
    store.Put(key, YcsbValue(random), false);
  }
  store.Settle();
}

nlohmann::ordered_json RunYcsbTrial(const std::filesystem::path& image, const Settings& settings,
                                    const Plan& plan, const YcsbMix& mix, std::uint64_t records) {
  MemoryWatch memory;
  YcsbStore store(image, settings, records, BackgroundOf(plan));
  MountedImage& mounted = store.image();
  const auto start = std::chrono::steady_clock::now();
  const ClientCounts counts = RunYcsbClients(store, plan, mix, records);
  store.Settle();
  const Seconds elapsed = std::chrono::steady_clock::now() - start;

  Result result = mounted.Stats();
  result.settings.pool = settings.pool;
  result.pool = {.references = counts.block_hits + counts.block_misses,
                 .misses = counts.block_misses};
  for (const BlockStats& block : mounted.volume().device().blocks()) {
    result.erases_by_block.push_back(block.erases);
  }
  nlohmann::ordered_json json = ToJson(result);
  const auto operations = static_cast<double>(plan.transactions);
  json["workload"] = {{"name", mix.name()},
                      {"records", records},
                      {"transactions", plan.transactions},
                      {"threads", plan.threads},
                      {"seed", plan.seed},
                      {"synchronous", plan.synchronous},
                      {"mix", counts.tally},
                      {"seconds", elapsed.count()},
                      {"transactions_per_second", operations / elapsed.count()},
                      {"peak_anonymous_bytes", memory.PeakBytes()},
                      {"fullness", counts.fullness_sum / operations}};
  nlohmann::ordered_json& chain = json["write_amplification"];
  chain["wal_bytes"] = mounted.BytesWritten(Cause::kLog);
  chain["flush_bytes"] = mounted.BytesWritten(Cause::kWriteBack);
  chain["compaction_bytes"] = mounted.BytesWritten(Cause::kCheckpoint);

  const std::uint64_t expected = records + CountOf(counts.tally, NameOf(YcsbKind::kInsert));
  if (const std::uint64_t found = store.CountRecords(); found != expected) {
    Fail(ErrorKind::kDamaged, "the run left {} records, not {}", found, expected);
  }
  return json;
}

nlohmann::ordered_json CompareYcsbOnRocksDb(const YcsbMix& mix, std::uint64_t records,
                                            const Plan& plan, const Candidates& candidates) {
  const std::uint64_t database_bytes = records * kYcsbRecordBytes;
  const std::uint64_t inserts =
      mix.writing == YcsbKind::kInsert ? plan.transactions * mix.write_percent / 100 : 0;
  std::vector<Settings> chosen = candidates(database_bytes);
  for (Settings& settings : chosen) {
    if (settings.backend != Backend::kNand) {
      Fail(ErrorKind::kInvalidArgument, "--backend file is for --engine sqlite");
    }
    if (SizesDevice(settings)) continue;
    settings.device.capacity = YcsbStore::FittingCapacity(records + inserts);
  }
  // Hints decide how an image ages, so the baseline has one of its own.
  const auto store_name = [](const Settings& settings) {
    return settings.device.ftl + (settings.io == IoMode::kStock ? ".stock" : ".hinted");
  };
  const auto make_store = [&](const Settings& settings, const std::filesystem::path& image) {
    LoadYcsbImage(image, settings, plan, records);
  };
  const auto run = [&](const Trial& trial, const std::filesystem::path& image) {
    return RunYcsbTrial(image, trial.settings, plan, mix, records);
  };
  return RunComparison(Scratch(plan.directory),
                       {mix.name(), database_bytes, store_name, make_store, run}, plan, chosen);
}

}  // namespace

extern "C" const RocksDbModule flashbuf_rocksdb_module = {CompareYcsbOnRocksDb};

}  // namespace flashbuf::bench
