// What the papers' experiments share: running rivals on traces, and weighing a claim.
#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "bench/generator/generator.h"
#include "bench/replay/comparison.h"

namespace flashbuf::bench {

// One thing that a claim implies, and the figures that decide it.
struct Finding {
  bool held = false;
  std::string figures;
};

struct Claim {
  std::string text;
  std::vector<Finding> findings;

  // "holds" if every finding does, "fails" if none does, else "in part"; "untested" without any.
  [[nodiscard]] std::string_view Verdict() const;
};

// A figure of a run, of which less is better.
struct Metric {
  std::string_view name;
  double (*of)(const ReplayResult&);
  int decimals = 0;
};

extern const Metric kMisses;
extern const Metric kWriteBacks;
extern const Metric kDeviceSeconds;

// The rivals' runs on one trace with one size of pool.
struct Contest {
  std::string label;
  bool write_heavy = false;
  std::map<std::string, ReplayResult, std::less<>> runs;  // By the rival's name as it was given.

  [[nodiscard]] double Figure(std::string_view rival, const Metric& metric) const;
  // Whether `champion` is strictly better than each of `others`.
  [[nodiscard]] Finding Beats(std::string_view champion, const std::vector<std::string>& others,
                              const Metric& metric) const;
};

struct Experiment {
  KeyValues device;  // If a trace does not fit `blocks`, the device is sized to it instead.
  std::uint32_t page_size = 4096;
  std::string_view rival_key = "policy";  // Or "ftl", for rivals that run without a pool.
  std::vector<std::string> rivals;
  std::vector<std::uint64_t> frames;
  std::vector<double> pool_shares;                            // Of the trace's distinct pages.
  std::vector<std::pair<std::string, TraceShape>> stand_ins;  // For want of the user's traces.
};

// Where experiments get their traces, and where their runs are recorded.
class Laboratory {
 public:
  struct Options {
    std::vector<std::string> traces;  // Empty: each experiment's stand-ins.
    ReadOptions reading;              // Its page size is set by each experiment.
    double scale = 1;                 // Of the stand-ins' lengths.
  };

  // Each run's result object is appended to `results`.
  Laboratory(Options options, nlohmann::ordered_json& results)
      : options_(std::move(options)), results_(results) {}

  [[nodiscard]] std::vector<Contest> Run(const Experiment& experiment);
  // A line for each trace used so far.
  [[nodiscard]] const std::vector<std::string>& traces_used() const { return traces_used_; }

 private:
  void RunOn(const Trace& trace, const Experiment& experiment, std::vector<Contest>& contests);

  Options options_;
  nlohmann::ordered_json& results_;
  std::vector<std::string> traces_used_;
};

struct Paper {
  std::string_view name;
  std::string_view citation;
  std::string_view setup;
  std::vector<Claim> (*judge)(Laboratory&);
};

[[nodiscard]] Paper AfapraPaper();
[[nodiscard]] Paper LirsWsrPaper();
[[nodiscard]] Paper FarsPaper();
[[nodiscard]] Paper ScftlPaper();
[[nodiscard]] Paper FapraPaper();

}  // namespace flashbuf::bench
