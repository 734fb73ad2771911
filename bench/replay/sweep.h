// Lists of policies, FTLs and pool sizes, of which a measurement runs every combination.
#pragma once

#include <flashbuf/settings.h>

namespace flashbuf::bench {

// The pool's size in the one way that the user gave it.
struct PoolSize {
  enum class Unit : std::uint8_t { kBytes, kFrames, kShareOfData };

  Unit unit = Unit::kBytes;
  double amount = 0;

  // A share rounds down to whole pages. Never less than one page.
  [[nodiscard]] std::uint64_t Bytes(std::uint64_t data_bytes, std::uint64_t page_size) const;
};

struct Combination {
  Settings settings;  // All but `pool`, which may depend on the data.
  PoolSize pool;

  // With `pool` filled in.
  [[nodiscard]] Settings Sized(std::uint64_t data_bytes, std::uint64_t page_size) const;
};

struct SweepRules {
  KeyValues defaults;  // The command's own, lists included: {{"policy", "lru,arc"}}.
  std::vector<std::string_view> without;  // Keys that the command refuses.
  std::vector<std::string_view> unused;   // Keys that it accepts to no effect, and hides.
  bool replays_trace = false;             // Allows offline policies, and `none`.
  bool lists_parked = false;              // --parked takes a list too.
  std::vector<std::string> guests;        // Further names of policies, which pass unchecked.
};

// In the order given: by `parked`, then policy, then FTL, then size. Every value is checked first.
// `given` has each key once, under its canonical name.
[[nodiscard]] std::vector<Combination> Combinations(const KeyValues& given,
                                                    const std::optional<std::string>& frames,
                                                    const SweepRules& rules);

// Splits at commas, but keeps `key=value` with the name before it: "cflru:window=0.3,lru".
[[nodiscard]] std::vector<std::string> SplitList(std::string_view what, std::string_view list);

}  // namespace flashbuf::bench
