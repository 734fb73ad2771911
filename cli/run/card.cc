#include "cli/run/card.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

constexpr double kSecondsInDay = 24 * 60 * 60;
constexpr double kDaysInYear = 365.25;

std::uint64_t NearestCount(double number) { return std::llround(std::min(number, 1e18)); }

}  // namespace

nlohmann::ordered_json LifeOf(const Card& card, std::uint64_t bytes, double seconds) {
  const double daily = static_cast<double>(bytes) / seconds * kSecondsInDay;
  const double budget = static_cast<double>(card.bytes) * static_cast<double>(card.cycles);
  return {{"card_bytes", card.bytes},
          {"card_cycles", card.cycles},
          {"bytes_per_day", NearestCount(daily)},
          {"years", budget / daily / kDaysInYear}};
}

std::string RoughYears(double years) {
  const double days = years * kDaysInYear;
  if (days < 2) return fmt::format("{:.1f} hours", 24 * days);
  if (years < 1) return fmt::format("{:.0f} days", days);
  if (years < 100) return fmt::format("{:.1f} years", years);
  return WithCommas(NearestCount(years)) + " years";
}

}  // namespace flashbuf::cli
