#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/lazy_memory.h"

namespace flashbuf::policies {

// Time as thrift counts it. A turnover is as many misses as the pool has frames, so ages mean the
// same in a pool of any size, and time stands still while everything hits.
using Ticks = std::uint32_t;
inline constexpr Ticks kTurnover = 1024;

// What is remembered of one page's uses, or of its writes.
struct History {
  static constexpr Ticks kTimeMask = (1U << 22) - 1;
  static constexpr std::uint32_t kOneEvent = 16;

  // How long before the last event the one before it came.
  enum Gap : std::uint32_t { kNoGap, kShortGap, kMediumGap, kLongGap };

  [[nodiscard]] bool empty() const { return heat == 0; }
  // Wraps round after 4,096 turnovers, which at worst makes an idle page look young for a while.
  [[nodiscard]] Ticks Age(Ticks now) const { return (now - time) & kTimeMask; }

  std::uint32_t time : 22 = 0;  // Of the last event.
  std::uint32_t heat : 8 = 0;   // A decaying count of events, in units of 1 / kOneEvent.
  std::uint32_t gap : 2 = kNoGap;
};

// Learns how soon the next event (a use, or a write) comes to a page of a given history and age,
// and from that what it is worth to keep the page. Pages of like history form a kind. For each kind
// and band of ages the model tallies the events, and the time that pages spent waiting for one;
// their quotient is the chance of an event per tick.
class ReuseModel {
 public:
  ReuseModel() {
    kinds_.Create(0);
    Refit(0);
  }

  // Learns from an event, and adds it to the page's history.
  void Observe(History& history, Ticks now) {
    // More events within a tick tell nothing: any policy would have served them.
    if (history.Age(now) != 0 || history.gap == History::kNoGap) Advance(history, now);
  }

  // Learns that pages like this one have waited for `ticks` between them.
  void Waited(History history, Ticks now, double ticks) {
    if (!history.empty()) TalliesOf(history)[BandOf(history.Age(now)).index].waited += ticks;
  }

  // Events per tick that keeping the page should yield, if it is kept for the best length of time.
  [[nodiscard]] float Yield(History history, Ticks now) const {
    const auto& yields = kinds_[places_[KindOf(history)]].yields;
    const auto [band, within] = BandOf(history.Age(now));
    return yields[band] + within * (yields[band + 1] - yields[band]);
  }

  // Brings the yields up to date, and fades the tallies for the time since the last call.
  void Refit(double elapsed_ticks);

 private:
  // Bands widen with age, two to each doubling, up to 128 turnovers.
  static constexpr std::size_t kBands = 24;
  static constexpr Ticks kBurst = kTurnover / 32;  // Events closer than this count as one.
  static constexpr std::size_t kLevels = 8;
  static constexpr std::size_t kKinds = 4 * kLevels;

  struct Band {
    std::uint32_t index;
    float within;  // From 0 at its start to 1 at its end.
  };
  struct Tally {
    double events = 0;
    double waited = 0;
  };
  using Curve = std::array<double, kBands>;
  struct Kind {
    std::array<Tally, kBands> tallies{};
    std::array<float, kBands + 1> yields{};  // At the start of each band.
  };

  // Two steps to each doubling of `value`, from `origin`, a power of two. A float's exponent and
  // the top bit of its mantissa are just that.
  static constexpr Band HalfOctaves(std::uint32_t value, std::uint32_t origin) {
    constexpr std::uint32_t kStep = 1U << 22;
    const std::uint32_t bits = std::bit_cast<std::uint32_t>(static_cast<float>(value)) -
                               std::bit_cast<std::uint32_t>(static_cast<float>(origin));
    return {bits / kStep, static_cast<float>(bits % kStep) / kStep};
  }
  static constexpr Ticks StartOf(std::size_t band) {
    return static_cast<Ticks>(((kBurst / 2 * (2 + band % 2)) << (band / 2)) - kBurst);
  }
  static constexpr Band BandOf(Ticks age) {
    return HalfOctaves(std::min(age, StartOf(kBands) - 1) + kBurst, kBurst);
  }

  static std::size_t KindOf(History history) {
    return kLevelOfHeat[history.heat] + kLevels * history.gap;
  }

  std::array<Tally, kBands>& TalliesOf(History history) {
    std::uint8_t& place = places_[KindOf(history)];
    if (place == 0) kinds_.Create(place = kinds_met_++) = kinds_[0];
    return kinds_[place].tallies;
  }

  void Advance(History& history, Ticks now);
  [[nodiscard]] Curve PooledChances() const;
  static void SetYields(Kind& kind, const Curve& chances);

  static const std::array<std::uint8_t, 256> kLevelOfHeat;
  static const std::array<float, kBands> kHeatLeft;  // After a wait that ends in each band.

  // In the order in which they were met, so that a small pool touches little memory. The first
  // stands for all that have not been.
  LazyArray<Kind> kinds_{kKinds + 1};
  std::array<std::uint8_t, kKinds> places_{};
  std::uint8_t kinds_met_ = 1;
};

}  // namespace flashbuf::policies
