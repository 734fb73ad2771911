#include "bufmgr/policies/thrift/reuse_model.h"

#include <cmath>

namespace flashbuf::policies {
namespace {

constexpr double kHeatHalfLife = 16 * kTurnover;
constexpr double kTallyHalfLife = 8 * kTurnover;
// An estimate starts from a guess, which weighs as much as this many events.
constexpr double kGuessWeight = 4;
// The first guess is LRU's: the chance of an event is this over the page's age.
constexpr double kGuessedChanceTimesAge = 0.1;

// The chance per tick that `events` in `waited` ticks suggest, drawn toward `guess`.
double EstimateChance(double events, double waited, double guess) {
  return guess * (events + kGuessWeight) / (guess * waited + kGuessWeight);
}

}  // namespace

constinit const std::array<std::uint8_t, 256> ReuseModel::kLevelOfHeat = [] {
  std::array<std::uint8_t, 256> levels{};
  for (std::uint32_t heat = History::kOneEvent + 1; heat < levels.size(); ++heat) {
    levels[heat] = static_cast<std::uint8_t>(
        std::min<std::size_t>(1 + HalfOctaves(heat, History::kOneEvent).index, kLevels - 1));
  }
  return levels;
}();

// Hyperbolic decay: as good as exponential here, and known at compile time.
constinit const std::array<float, ReuseModel::kBands> ReuseModel::kHeatLeft = [] {
  std::array<float, kBands> shares{};
  for (std::size_t band = 0; band < kBands; ++band)
    shares[band] = static_cast<float>(kHeatHalfLife / (kHeatHalfLife + StartOf(band)));
  return shares;
}();

void ReuseModel::Advance(History& history, Ticks now) {
  const Ticks age = history.Age(now);
  history.time = now & History::kTimeMask;
  if (history.empty()) {
    history.heat = History::kOneEvent;
    return;
  }
  const std::size_t band = BandOf(age).index;
  if (age > 0) ++TalliesOf(history)[band].events;
  if (age < kBurst) {
    if (history.gap == History::kNoGap) history.gap = History::kShortGap;
    return;
  }
  const auto left = static_cast<std::uint32_t>(static_cast<float>(history.heat) * kHeatLeft[band]);
  history.heat = static_cast<std::uint8_t>(std::min(left + History::kOneEvent, 255U));
  history.gap = age < kTurnover / 4   ? History::kShortGap
                : age < 2 * kTurnover ? History::kMediumGap
                                      : History::kLongGap;
}

void ReuseModel::Refit(double elapsed_ticks) {
  const Curve pooled = PooledChances();
  const double fade = std::exp2(-elapsed_ticks / kTallyHalfLife);
  // Denormal numbers are slow, so what has faded that far is dropped.
  const auto faded = [fade](double value) { return value > 1e-9 ? value * fade : 0; };
  for (std::size_t place = 0; place < kinds_met_; ++place) {
    Kind& kind = kinds_[place];
    // Where a kind has little evidence, it is taken to follow the curve of all pages, scaled by how
    // much busier than them it has been overall.
    double events = 1;
    double expected = 1;
    for (std::size_t band = 0; band < kBands; ++band) {
      events += kind.tallies[band].events;
      expected += kind.tallies[band].waited * pooled[band];
    }
    const double scale = events / expected;
    Curve chances{};
    for (std::size_t band = 0; band < kBands; ++band) {
      Tally& tally = kind.tallies[band];
      chances[band] = EstimateChance(tally.events, tally.waited, scale * pooled[band]);
      tally = {faded(tally.events), faded(tally.waited)};
    }
    SetYields(kind, chances);
  }
}

ReuseModel::Curve ReuseModel::PooledChances() const {
  Curve chances{};
  for (std::size_t band = 0; band < kBands; ++band) {
    Tally all;
    for (const std::uint8_t place : places_) {
      all.events += kinds_[place].tallies[band].events;
      all.waited += kinds_[place].tallies[band].waited;
    }
    chances[band] =
        EstimateChance(all.events, all.waited, kGuessedChanceTimesAge / StartOf(band + 1));
  }
  return chances;
}

// A page's yield is the best quotient of events over waiting time for any age at which it might be
// given up: its Gittins index. Going from old to young, each band takes in the stretches after it
// for as long as that raises its quotient.
void ReuseModel::SetYields(Kind& kind, const Curve& chances) {
  struct Stretch {
    double event;  // The chance that one comes within it.
    double wait;   // The time that a page is expected to spend in it.
  };
  static constexpr Curve kWidths = [] {
    Curve widths{};
    for (std::size_t band = 0; band < kBands; ++band)
      widths[band] = StartOf(band + 1) - StartOf(band);
    return widths;
  }();
  Curve waits;
  for (std::size_t band = 0; band < kBands; ++band) {
    const double x = chances[band] * kWidths[band];
    waits[band] = kWidths[band] * (1 + x / 2) / (1 + x + x * x / 2);  // Near (1 - e^-x) / chance.
  }
  std::array<Stretch, kBands> later;
  std::size_t count = 0;
  for (std::size_t band = kBands; band-- > 0;) {
    Stretch stretch{chances[band] * waits[band], waits[band]};
    while (count > 0 &&
           later[count - 1].event * stretch.wait > stretch.event * later[count - 1].wait) {
      const Stretch& next = later[--count];
      const double reached = 1 - stretch.event;
      stretch = {stretch.event + reached * next.event, stretch.wait + reached * next.wait};
    }
    later[count++] = stretch;
    kind.yields[band] = static_cast<float>(stretch.event / stretch.wait);
  }
}

}  // namespace flashbuf::policies
