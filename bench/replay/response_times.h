#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "base/sizes.h"

namespace flashbuf::bench {

// In microseconds.
struct ResponseSummary {
  double mean = 0;
  double p50 = 0;
  double p90 = 0;
  double p99 = 0;
  double p999 = 0;
  double max = 0;
};

// The time from arrival to completion, for requests that one device serves in order. Memory is
// constant: a percentile is a time that did occur, at most 0.8% above the exact one.
class ResponseTimes {
 public:
  // A request arrives `gap_us` after the one before it, and needs `service_us` of the device.
  void Serve(double gap_us, double service_us) {
    backlog_us_ = std::max(backlog_us_ - gap_us, 0.0) + service_us;
    Bucket& bucket = buckets_[BucketOf(backlog_us_)];
    ++bucket.count;
    bucket.max = std::max(bucket.max, backlog_us_);
    sum_us_ += backlog_us_;
  }

  // Forgets the times so far, but not the queue.
  void Restart();
  [[nodiscard]] ResponseSummary Summary() const;

 private:
  struct Bucket {
    std::uint64_t count = 0;
    double max = 0;
  };

  static constexpr int kFractionBits = 7;
  static constexpr std::size_t kBuckets = std::size_t{64} << kFractionBits;

  // A double's exponent and leading fraction bits are its logarithm, in effect.
  static std::size_t BucketOf(double microseconds) {
    constexpr int kDropped = 52 - kFractionBits;
    constexpr double kLeast = 0x1p-10;
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(microseconds + kLeast);
    return AtMost(kBuckets - 1, (bits - std::bit_cast<std::uint64_t>(kLeast)) >> kDropped);
  }

  std::vector<Bucket> buckets_ = std::vector<Bucket>(kBuckets);
  double backlog_us_ = 0;  // When the latest request arrived, that request included.
  double sum_us_ = 0;
};

}  // namespace flashbuf::bench
