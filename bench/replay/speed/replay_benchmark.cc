// Replay from text (lru, the page FTL and an aged chip, on one thread) beside the LRU simulator
// that anyone would write first, which has no device. Each counter is the peer's CPU time over
// ours.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <cstdlib>
#include <ctime>
#include <fstream>
#include <list>
#include <sstream>
#include <unordered_map>

#include "base/byte_io.h"
#include "bench/generator/generator.h"
#include "bench/replay/comparison.h"

namespace flashbuf::bench {
namespace {

constexpr std::uint64_t kTimedRequests = 4'000'000;

struct PlainCounts {
  std::uint64_t misses = 0;
  std::uint64_t write_backs = 0;

  friend bool operator==(const PlainCounts&, const PlainCounts&) = default;
};

struct PlainPage {
  std::uint64_t number = 0;
  bool dirty = false;
};

PlainPage ParseWithStream(const std::string& line) {
  PlainPage page;
  std::istringstream(line) >> page.number >> page.dirty;
  return page;
}

PlainPage ParseWithStrtoull(const std::string& line) {
  char* rest = nullptr;
  const std::uint64_t number = std::strtoull(line.c_str(), &rest, 10);
  return {number, std::strtoull(rest, nullptr, 10) != 0};
}

template <PlainPage (*kParse)(const std::string&)>
PlainCounts PlainLru(const std::string& path, std::size_t frames) {
  PlainCounts counts;
  std::list<PlainPage> recency;
  std::unordered_map<std::uint64_t, std::list<PlainPage>::iterator> places;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const PlainPage page = kParse(line);
    if (const auto found = places.find(page.number); found != places.end()) {
      found->second->dirty |= page.dirty;
      recency.splice(recency.end(), recency, found->second);
      continue;
    }
    ++counts.misses;
    if (recency.size() == frames) {
      counts.write_backs += recency.front().dirty ? 1 : 0;
      places.erase(recency.front().number);
      recency.pop_front();
    }
    places[page.number] = recency.insert(recency.end(), page);
  }
  for (const PlainPage& page : recency) counts.write_backs += page.dirty ? 1 : 0;
  return counts;
}

PlainCounts FullReplay(const std::string& path, std::size_t frames) {
  const Trace trace = LoadTrace(path, {});
  const Settings settings{.policy = "lru", .pool = frames * trace.summary.page_size};
  const PoolStats pool = Comparison(trace, {settings}, Age::kSteady).Run(1).front().result.pool;
  return {pool.misses, pool.write_backs};
}

HostFile TraceFile(const TraceShape& shape) {
  std::string text;
  TraceGenerator generator(shape);
  for (Request request; generator.Read({&request, 1}) != 0;) {
    text += fmt::format("{} {:d}\n", request.page, request.write);
  }
  HostFile file = HostFile::Temporary();
  file.Write(0, AsBytes(text));
  return file;
}

void ReplayBesidePlainLru(benchmark::State& state, const TraceShape& shape, std::size_t frames) {
  const HostFile file = TraceFile(shape);
  const std::string path = fmt::format("/proc/self/fd/{}", file.descriptor());
  const auto nanoseconds_each = [&](auto simulate, PlainCounts& counts) {
    const std::clock_t before = std::clock();
    counts = simulate(path, frames);
    return 1e9 * static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC / kTimedRequests;
  };
  while (state.KeepRunning()) {
    PlainCounts ours;
    PlainCounts with_stream;
    PlainCounts with_strtoull;
    const double time = nanoseconds_each(FullReplay, ours);
    state.counters["ns_a_reference"] = time;
    state.counters["x_istringstream"] =
        nanoseconds_each(PlainLru<ParseWithStream>, with_stream) / time;
    state.counters["x_strtoull"] =
        nanoseconds_each(PlainLru<ParseWithStrtoull>, with_strtoull) / time;
    if (ours != with_stream || ours != with_strtoull) state.SkipWithError("the counts differ");
  }
}

void RepeatThreeTimes(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->Repetitions(3)->DisplayAggregatesOnly()->Unit(benchmark::kSecond);
}

constexpr TraceShape kSmallShape{.requests = kTimedRequests};
constexpr TraceShape kLargeShape{
    .requests = kTimedRequests, .pages = 1'000'000, .zipf = 0.9, .scatter = true};

BENCHMARK_CAPTURE(ReplayBesidePlainLru, 10k_pages_500_frames, kSmallShape, 500)
    ->Apply(RepeatThreeTimes);
BENCHMARK_CAPTURE(ReplayBesidePlainLru, 10k_pages_2k_frames, kSmallShape, 2000)
    ->Apply(RepeatThreeTimes);
BENCHMARK_CAPTURE(ReplayBesidePlainLru, 1m_pages_100k_frames, kLargeShape, 100'000)
    ->Apply(RepeatThreeTimes);

}  // namespace
}  // namespace flashbuf::bench
