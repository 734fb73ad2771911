#include "bench/harness/figures.h"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace flashbuf::bench {
namespace {

using Figures = nlohmann::ordered_json;

constexpr double kDiskPageBytes = 4096;

// Zero if the result has no such figure.
double FigureAt(const Figures& result, const std::string& pointer) {
  const Figures::json_pointer place(pointer);
  return result.contains(place) ? result.at(place).get<double>() : 0;
}

std::vector<double> Ascending(const std::vector<Figures>& runs, const std::string& pointer) {
  std::vector<double> values;
  values.reserve(runs.size());
  for (const Figures& run : runs) values.push_back(FigureAt(run, pointer));
  std::ranges::sort(values);
  return values;
}

std::string LabelOf(const Trial& trial, const std::string& journal_mode) {
  if (trial.role == Trial::Role::kNative) return "stock, unix VFS";
  if (trial.role == Trial::Role::kBaseline) return "stock";
  return trial.settings.io == IoMode::kStock ? "stock, " + journal_mode : trial.settings.policy;
}

}  // namespace

Figures MedianRun(std::vector<Figures> runs) {
  std::ranges::sort(runs, {},
                    [](const Figures& run) { return FigureAt(run, "/workload/seconds"); });
  const std::size_t middle = runs.size() / 2;
  Figures median = runs[middle];
  if (runs.size() == 1) return median;

  Figures& workload = median["workload"];
  if (workload.contains("commit_us")) {
    for (const auto& [name, value] : workload["commit_us"].items()) {
      value = Ascending(runs, "/workload/commit_us/" + name)[middle];
    }
  }
  workload["peak_anonymous_bytes"] =
      static_cast<std::uint64_t>(Ascending(runs, "/workload/peak_anonymous_bytes").back());
  const std::vector<double> rates = Ascending(runs, "/workload/transactions_per_second");
  const double spread =
      (rates.back() - rates.front()) / FigureAt(median, "/workload/transactions_per_second");
  workload["repeats"] = {{"runs", runs.size()},
                         {"slowest_per_second", rates.front()},
                         {"fastest_per_second", rates.back()},
                         {"spread", spread}};
  return median;
}

void AddOwnFigures(const Trial& trial, Figures& result) {
  constexpr std::array kRoles = {"baseline", "native", "candidate"};
  result["workload"]["role"] = kRoles[static_cast<std::size_t>(trial.role)];
  result["workload"]["label"] = LabelOf(trial, result["workload"].value("journal_mode", ""));
  result["workload"]["pool_bytes"] = trial.settings.pool;

  const double transactions = FigureAt(result, "/workload/transactions");
  Figures each;
  if (result.contains("disk")) {
    each["disk_pages"] = FigureAt(result, "/disk/bytes_written") / kDiskPageBytes / transactions;
    each["disk_flushes"] = FigureAt(result, "/disk/flushes") / transactions;
    result["per_transaction"] = each;
  }
  if (trial.role == Trial::Role::kNative) return;

  if (trial.settings.io == IoMode::kBuffered) {
    result["workload"]["parked"] = trial.settings.parked;
    each["write_backs"] = FigureAt(result, "/pool/write_backs") / transactions;
  } else if (FigureAt(result, "/pool/references") == 0) {
    result["pool"]["hit_ratio"] = nullptr;  // There is no pool.
  }
  for (const std::string name : {"host_writes", "host_reads", "programs", "erases", "busy_us"}) {
    each[name] = FigureAt(result, "/device/" + name) / transactions;
  }
  result["per_transaction"] = each;
}

void AddRatios(const Figures& peer, bool timed, Figures& result) {
  const auto compare = [&](const std::string& name, const std::string& cost) {
    const double theirs = FigureAt(peer, cost);
    const double ours = FigureAt(result, cost);
    if (theirs > 0 && ours > 0) result["versus_stock"][name] = theirs / ours;
  };
  for (const std::string name : {"host_writes", "host_reads", "programs", "erases"}) {
    compare(name, "/device/" + name);
  }
  compare("device_time", "/device/busy_us");
  compare("disk", "/disk/bytes_written");
  if (!timed) return;
  compare("speed", "/workload/seconds");
  compare("commit_p999", "/workload/commit_us/p999");
}

}  // namespace flashbuf::bench
