#include "bench/harness/trial.h"

#include <fcntl.h>
#include <flashbuf/result.h>
#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/disk.h"
#include "base/mounts.h"
#include "bench/harness/connect.h"
#include "bench/harness/memory_watch.h"
#include "bench/workloads/driver.h"
#include "vfs/sqlite/disk_meter.h"

namespace flashbuf::bench {
namespace {

std::string JournalMode(const Plan& plan, const Trial& trial) {
  return trial.role == Trial::Role::kCandidate ? plan.journal_mode : "wal";
}

sql::Database ConnectForTrial(const Plan& plan, const Trial& trial,
                              const std::filesystem::path& path) {
  sql::Database database =
      trial.role == Trial::Role::kNative ? ConnectPlain(path) : Connect(path, trial.settings);
  // Stock SQLite has no pool, so its page caches get that RAM.
  const bool gets_pool = trial.settings.io == IoMode::kStock && !plan.same_cache;
  const std::uint64_t extra = gets_pool ? trial.settings.pool : 0;
  database.Execute(
      fmt::format("PRAGMA busy_timeout = 600000; PRAGMA synchronous = {}; PRAGMA cache_size = -{};"
                  "PRAGMA journal_mode = {}",
                  plan.synchronous, (plan.sqlite_cache + extra / plan.threads) / kKiB,
                  JournalMode(plan, trial)));
  if (plan.mmap_size) database.Execute(fmt::format("PRAGMA mmap_size = {}", *plan.mmap_size));
  return database;
}

nlohmann::ordered_json Percentiles(const std::vector<Seconds>& ascending) {
  nlohmann::ordered_json json;
  for (const auto& [name, share] :
       {std::pair{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1.0}}) {
    const double rank = std::ceil(share * static_cast<double>(ascending.size()));
    json[name] = Microseconds(ascending[static_cast<std::size_t>(rank) - 1]).count();
  }
  return json;
}

nlohmann::ordered_json MeasureTrial(const Workload& workload, const Plan& plan, const Trial& trial,
                                    const std::filesystem::path& path) {
  const bool native = trial.role == Trial::Role::kNative;
  MemoryWatch memory;
  std::vector<sql::Database> connections;
  while (connections.size() < plan.threads) {
    connections.push_back(ConnectForTrial(plan, trial, path));
  }
  sql::Database& first = connections.front();

  const auto start = std::chrono::steady_clock::now();
  const Driven driven = Drive(workload, connections, plan.transactions, plan.seed);
  first.Execute("PRAGMA wal_checkpoint(TRUNCATE)");
  if (!native) first.Execute("PRAGMA flashbuf_checkpoint");
  const Seconds elapsed = std::chrono::steady_clock::now() - start;

  nlohmann::ordered_json result;
  if (native) {
    result["settings"] = {{"io", "stock"}, {"backend", "file"}};
  } else {
    result = nlohmann::ordered_json::parse(first.Text("PRAGMA flashbuf_stats"));
    result.erase("disk");  // It lacks what is not yet synced, and may hold other runs' writes.
    nlohmann::ordered_json& erases = result["device"]["erases_by_block"];
    for (sql::Cursor block = first.Query("SELECT erases FROM flashbuf_blocks"); block.Next();) {
      erases.push_back(block.Integer(0));
    }
  }
  nlohmann::ordered_json& json = result["workload"];
  json["name"] = workload.name();
  for (const auto& [name, value] : workload.parameters()) json[name] = value;
  json["transactions"] = plan.transactions;
  json["threads"] = plan.threads;
  json["seed"] = plan.seed;
  json["synchronous"] = plan.synchronous;
  json["journal_mode"] = JournalMode(plan, trial);
  json["sqlite_cache_bytes"] = plan.sqlite_cache;
  if (plan.mmap_size) json["mmap_bytes"] = *plan.mmap_size;
  json["same_cache"] = plan.same_cache;
  json["mix"] = driven.tally;
  json["seconds"] = elapsed.count();
  json["transactions_per_second"] = static_cast<double>(plan.transactions) / elapsed.count();
  if (!driven.commit_times.empty()) json["commit_us"] = Percentiles(driven.commit_times);
  json["peak_anonymous_bytes"] = memory.PeakBytes();
  return result;
}

// From before the open to after the close, with nothing dirty at either end.
nlohmann::ordered_json MeasureTrialOnDisk(const Workload& workload, const Plan& plan,
                                          const Trial& trial, const std::filesystem::path& path,
                                          const Disk& disk) {
  const HostFile folder(PlaceToSync(path), O_RDONLY);
  SyncFileSystem(folder);
  const sqlite::DiskMeter meter(&disk);
  nlohmann::ordered_json result = MeasureTrial(workload, plan, trial, path);
  SyncFileSystem(folder);
  if (const std::optional<DiskStats> written = meter.Read()) result["disk"] = ToJson(*written);
  return result;
}

}  // namespace

nlohmann::ordered_json RunTrial(const Workload& workload, const Plan& plan, const Trial& trial,
                                const std::filesystem::path& path) {
  nlohmann::ordered_json result;
  WithVfsCause([&] {
    const Disk* const disk = plan.counts_disk ? Disk::Under(path) : nullptr;
    result = disk != nullptr ? MeasureTrialOnDisk(workload, plan, trial, path, *disk)
                             : MeasureTrial(workload, plan, trial, path);
    // What flashbuf leaves in an ordinary file has to satisfy SQLite on its own.
    sql::Database reopened = trial.settings.backend == Backend::kFile
                                 ? ConnectPlain(path)
                                 : Connect(path, trial.settings);
    workload.Check(reopened, result["workload"]["mix"].get<Tally>());
  });
  return result;
}

}  // namespace flashbuf::bench
