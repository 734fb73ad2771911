#include "bench/replay/comparison.h"

#include <flashbuf/device.h>

#include <algorithm>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/replay/tasks.h"

namespace flashbuf::bench {
namespace {

constexpr std::string_view kBaselineFtl = "page";
constexpr std::uint64_t kMostSubpages = 64;
// A device that is sized to a trace may be this many times its distinct pages, which buys extents
// large enough to keep the trace's layout. It has at least enough blocks that the FTL's few working
// blocks are a small part of the spare ones.
constexpr std::uint64_t kRoomPerPage = 4;
constexpr std::uint64_t kLeastBlocks = 256;

bool HasGivenSize(const Settings& settings) {
  return settings.device.capacity ||
         std::ranges::count(settings.chip_overrides, "blocks", &KeyValues::value_type::first) != 0;
}

std::uint64_t LeastCapacity(const ChipModel& chip) {
  return kLeastBlocks * chip.pages_per_block * chip.page_size;
}

AddressMap PlaceTrace(const Trace& trace, const std::vector<Settings>& candidates) {
  const ChipModel& chip = candidates.front().device.chip;
  const std::uint64_t page_size = trace.summary.page_size;
  if (page_size > kMostSubpages * chip.page_size) {
    Fail(ErrorKind::kInvalidArgument, "--page-size may be at most {} of the device's pages: {}",
         kMostSubpages, FormatSize(kMostSubpages * chip.page_size));
  }
  const std::uint64_t least_extent = DivideUp(chip.page_size, page_size);
  if (!HasGivenSize(candidates.front())) {
    const std::uint64_t room = kRoomPerPage * trace.pages.size();
    return {trace.pages, std::max(room, LeastCapacity(chip) / page_size), least_extent};
  }
  std::uint64_t capacity = std::numeric_limits<std::uint64_t>::max();
  for (const Settings& settings : candidates) {
    capacity = std::min(capacity, Device::Counting(settings.device)->pages() * chip.page_size);
  }
  AddressMap addresses(trace.pages, capacity / page_size, least_extent);
  if (addresses.span() * page_size > capacity) {
    Fail(ErrorKind::kFull,
         "a device of {} is too small for {}, which needs {}; raise --capacity, or leave it out",
         FormatSize(capacity), trace.summary.name, FormatSize(addresses.span() * page_size));
  }
  return addresses;
}

std::optional<double> ShareAbove(double value, double baseline) {
  if (baseline == 0) return std::nullopt;
  return (value - baseline) / baseline;
}

}  // namespace

bool IsOfflinePolicy(std::string_view spec) {
  return std::ranges::any_of(ListPolicies(), [&](const PolicyInfo& policy) {
    return policy.offline && policy.name == Split(spec, ':').front();
  });
}

Comparison::Comparison(const Trace& trace, std::vector<Settings> candidates, Age age,
                       Baseline baseline)
    : trace_(trace),
      age_(age),
      sized_to_trace_(!HasGivenSize(candidates.front())),
      addresses_(PlaceTrace(trace, candidates)),
      jobs_(std::move(candidates)),
      candidate_count_(jobs_.size()),
      baselines_(baseline == Baseline::kNone ? 0 : jobs_.size()) {
  for (Settings& job : jobs_) {
    if (!sized_to_trace_) break;
    const ChipModel& chip = job.device.chip;
    job.device.capacity =
        RoundUp(std::max(addresses_.span() * trace.summary.page_size, LeastCapacity(chip)),
                std::uint64_t{chip.pages_per_block} * chip.page_size);
  }
  for (std::size_t i = 0; i < baselines_.size(); ++i) {
    Settings wanted = jobs_[i];
    wanted.device.ftl = kBaselineFtl;
    const auto found = std::ranges::find_if(jobs_, [&](const Settings& job) {
      return job.device.ftl == kBaselineFtl && job.policy == wanted.policy &&
             job.pool == wanted.pool;
    });
    baselines_[i] = found - jobs_.begin();
    if (found == jobs_.end()) jobs_.push_back(std::move(wanted));
  }
}

std::vector<ReplayResult> Comparison::Run(unsigned threads, const Hooks& hooks) const {
  std::vector<Reference> future;
  if (std::ranges::any_of(jobs_, IsOfflinePolicy, &Settings::policy)) {
    future = AllReferences(trace_, jobs_.front().device.chip.page_size);
  }
  std::vector<ReplayResult> results(jobs_.size());
  std::vector<Task> tasks;
  for (std::size_t index = 0; index < jobs_.size(); ++index) {
    const auto found = hooks.guests.find(jobs_[index].policy);
    const GuestFactory* guest = found == hooks.guests.end() ? nullptr : &found->second;
    const auto replay = [&, index, guest](const Checkpoint& checkpoint) {
      const Settings& job = jobs_[index];
      const auto on_requests = [&](std::uint64_t count) {
        if (hooks.on_requests) hooks.on_requests(count);
        checkpoint();
      };
      try {
        results[index] = Replay({trace_, addresses_, future, age_, on_requests, guest}, job);
      } catch (const Error& error) {
        Fail(error.kind(), "policy {} with FTL {}: {}", job.policy, job.device.ftl, error.what());
      }
    };
    tasks.push_back({.run = replay, .on_calling_thread = guest != nullptr});
  }
  RunTasks(tasks, threads, hooks.poll);
  const auto erases = [](const ReplayResult& replay) {
    return static_cast<double>(replay.result.device.counters.erases);
  };
  for (std::size_t i = 0; i < baselines_.size(); ++i) {
    const ReplayResult& baseline = results[baselines_[i]];
    results[i].extra_response = ShareAbove(results[i].response.mean, baseline.response.mean);
    results[i].extra_erases = ShareAbove(erases(results[i]), erases(baseline));
  }
  results.resize(candidate_count_);
  return results;
}

}  // namespace flashbuf::bench
