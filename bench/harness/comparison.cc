#include "bench/harness/comparison.h"

#include <fcntl.h>
#include <sched.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/host_file.h"
#include "bench/harness/figures.h"
#include "bench/harness/image.h"
#include "bench/harness/trial.h"
#include "bench/text/progress.h"
#include "bench/workloads/driver.h"

namespace flashbuf::bench {
namespace {

bool ShareBaseline(const Settings& one, const Settings& other) {
  return one.pool == other.pool && one.device.ftl == other.device.ftl;
}

std::vector<Trial> ListTrials(const Plan& plan, const std::vector<Settings>& candidates) {
  std::vector<Trial> trials;
  for (Settings settings : candidates) {
    const auto serves = [&](const Trial& trial) { return ShareBaseline(trial.settings, settings); };
    if (std::ranges::any_of(trials, serves)) continue;
    settings.io = IoMode::kStock;
    trials.push_back({Trial::Role::kBaseline, settings});
    // SQLite's own VFS has no host_sync, so it is a peer only where that makes no difference.
    if ((plan.timed || plan.counts_disk) && settings.backend == Backend::kFile &&
        (settings.device.host_sync || plan.synchronous == "off")) {
      trials.push_back({Trial::Role::kNative, settings});
    }
  }
  for (const Settings& settings : candidates) {
    // Stock I/O has no policy to vary, and in WAL mode it is the baseline.
    const bool stock = settings.io == IoMode::kStock;
    const bool varies =
        settings.policy != candidates[0].policy || settings.parked != candidates[0].parked;
    if (stock && (plan.journal_mode == "wal" || varies)) continue;
    trials.push_back({Trial::Role::kCandidate, settings});
  }
  return trials;
}

unsigned RunsAtOnce(const Plan& plan) {
  cpu_set_t cores;
  if (plan.timed || plan.counts_disk || ::sched_getaffinity(0, sizeof cores, &cores) != 0) return 1;
  // Each run has its own copy of the store, so the disk limits this too.
  return static_cast<unsigned>(std::clamp<std::uint64_t>(CPU_COUNT(&cores) / plan.threads, 1, 8));
}

// Makes the store that each trial copies.
std::vector<std::filesystem::path> PrepareStores(const Scratch& scratch, const Plan& plan,
                                                 const std::vector<Trial>& trials,
                                                 const Subject& subject) {
  std::vector<std::filesystem::path> stores;
  std::vector<Scratch::Job> jobs;
  for (const Trial& trial : trials) {
    const std::filesystem::path store = scratch / subject.store_name(trial.settings);
    if (!std::filesystem::exists(store) && std::ranges::count(stores, store) == 0) {
      jobs.emplace_back([&, store] {
        subject.make_store(trial.settings, store);
        return std::string();
      });
    }
    stores.push_back(store);
  }
  Progress progress("preparing the device", jobs.size());
  (void)scratch.Run(jobs, RunsAtOnce(plan), [&] { progress.Advance(); });
  return stores;
}

}  // namespace

nlohmann::ordered_json RunComparison(const Scratch& scratch, const Subject& subject,
                                     const Plan& plan, const std::vector<Settings>& candidates) {
  const std::vector<Trial> trials = ListTrials(plan, candidates);
  const std::vector<std::filesystem::path> stores = PrepareStores(scratch, plan, trials, subject);

  // Repeats go round by round, so that a slow spell of the machine falls on every trial alike.
  std::vector<Scratch::Job> jobs;
  for (std::size_t run = 0; run < plan.repeat * trials.size(); ++run) {
    jobs.emplace_back([&, run] {
      const std::size_t index = run % trials.size();
      const std::filesystem::path copy = scratch / std::to_string(run);
      std::filesystem::copy_file(stores[index], copy);
      if (plan.timed) HostFile(copy, O_RDWR).Sync();
      std::string result = subject.run(trials[index], copy).dump();
      std::filesystem::remove(copy);
      return result;
    });
  }
  Progress progress("running " + subject.name, jobs.size());
  const std::vector<std::string> runs =
      scratch.Run(jobs, RunsAtOnce(plan), [&] { progress.Advance(); });

  auto results = nlohmann::ordered_json::array();
  for (std::size_t index = 0; index < trials.size(); ++index) {
    std::vector<nlohmann::ordered_json> repeats;
    for (std::size_t run = index; run < runs.size(); run += trials.size()) {
      repeats.push_back(nlohmann::ordered_json::parse(runs[run]));
    }
    nlohmann::ordered_json& result = results.emplace_back(MedianRun(std::move(repeats)));
    const Trial& trial = trials[index];
    result["workload"]["database_bytes"] = subject.database_bytes;
    result["workload"]["aged"] = plan.aged && trial.settings.backend == Backend::kNand;
    AddOwnFigures(trial, result);
  }
  // A native peer comes after its baseline, and so has the last word on speed and the disk.
  for (std::size_t peer = 0; peer < trials.size(); ++peer) {
    if (trials[peer].role == Trial::Role::kCandidate) break;
    for (std::size_t index = 0; index < trials.size(); ++index) {
      if (!ShareBaseline(trials[peer].settings, trials[index].settings)) continue;
      AddRatios(results[peer], plan.timed, results[index]);
    }
  }
  return results;
}

nlohmann::ordered_json Compare(const Workload& workload, const Plan& plan,
                               const Candidates& candidates) {
  const Scratch scratch(plan.directory);
  const std::filesystem::path database = scratch / "loaded.db";
  {
    const Progress progress("loading " + workload.name(), 1);
    scratch.Run([&] { LoadDatabase(workload, database, plan.seed); });
  }
  const std::uint64_t database_bytes = std::filesystem::file_size(database);
  std::vector<Settings> chosen = candidates(database_bytes);
  for (Settings& settings : chosen) {
    FitDevice(settings, database_bytes + plan.transactions * workload.BytesPerTransaction());
  }
  const auto store_name = [&](const Settings& settings) {
    return settings.backend == Backend::kNand ? settings.device.ftl + ".nand"
                                              : database.filename().string();
  };
  const auto make_store = [&](const Settings& settings, const std::filesystem::path& image) {
    MakeImage(database, image, settings, plan.aged);
  };
  const auto run = [&](const Trial& trial, const std::filesystem::path& store) {
    return RunTrial(workload, plan, trial, store);
  };
  return RunComparison(scratch, {workload.name(), database_bytes, store_name, make_store, run},
                       plan, chosen);
}

}  // namespace flashbuf::bench
