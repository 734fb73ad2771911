#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "bench/trace/request.h"
#include "bench/workloads/random.h"
#include "bench/workloads/zipf.h"

namespace flashbuf::bench {

inline constexpr std::uint64_t kMostGeneratedPages = std::uint64_t{1} << 32;

struct Locality {
  double references = 0.8;  // This share of the requests goes
  double pages = 0.2;       // to this share of the pages.
};

struct TraceShape {
  std::uint64_t requests = 200'000;
  std::uint64_t pages = 10'000;
  double reads = 0.8;
  Locality locality;
  std::optional<double> zipf;    // The exponent of a Zipf law, which replaces `locality`.
  bool scatter = false;          // Otherwise the popular pages are neighbours.
  double read_only_pages = 0;    // This share of the pages is never written, except by scans.
  std::uint64_t move_every = 0;  // Requests after which other pages become the popular ones.
  double scans = 0;              // The share of the requests that are steps of sequential scans.
  std::uint64_t scan_length = 1000;
  bool loop = false;  // Every scan covers the same pages.
  std::uint32_t page_size = 4096;
  std::uint32_t request_size = 4096;  // A smaller request falls anywhere in its page.
  std::uint64_t seed = 1;
};

// A synthetic trace. The same shape gives the same requests.
class TraceGenerator {
 public:
  explicit TraceGenerator(const TraceShape& shape);

  // Fills `out`, unless the trace ends first. Returns how many requests it gave.
  [[nodiscard]] std::size_t Read(std::span<Request> out);

 private:
  [[nodiscard]] Request Next();
  [[nodiscard]] PageId PopularPage(bool write);
  [[nodiscard]] std::uint64_t DrawRank();
  [[nodiscard]] std::uint64_t Below(std::uint64_t end);

  TraceShape shape_;
  Random random_;
  std::optional<Zipf> zipf_;
  std::uint64_t stride_ = 1;  // From one rank's page to the next; coprime with the page count.
  std::uint64_t shift_ = 0;   // The page of the first rank.
  std::uint64_t made_ = 0;
  PageId scan_page_ = 0;
  std::uint64_t scan_left_ = 0;
};

// The whole trace as CSV, a piece at a time.
void WriteTrace(const TraceShape& shape, const std::function<void(std::string_view)>& write);

}  // namespace flashbuf::bench
