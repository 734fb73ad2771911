#pragma once

#include <flashbuf/bytes.h>

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace flashbuf::cli {

// The card whose life is estimated.
struct Card {
  std::uint64_t bytes = 32 * kGiB;
  std::uint64_t cycles = 1000;
};

// The result object's `life`, if the card goes on getting `bytes` in every `seconds`. Requires:
// neither is zero.
[[nodiscard]] nlohmann::ordered_json LifeOf(const Card& card, std::uint64_t bytes, double seconds);

// As in "3.5 years" or "40 days".
[[nodiscard]] std::string RoughYears(double years);

}  // namespace flashbuf::cli
