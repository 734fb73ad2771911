#include "bench/replay/sweep.h"

#include <algorithm>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/replay/comparison.h"
#include "bench/text/options.h"

namespace flashbuf::bench {
namespace {

constexpr std::uint64_t kMostFrames = std::uint64_t{1} << 30;
constexpr std::size_t kMostCombinations = 10'000;

std::vector<std::string> SweptPolicies(std::string_view list, const SweepRules& rules) {
  std::vector<std::string> policies;
  for (const std::string& item : SplitList("--policy", list)) {
    if (NormalName(item) == "all") {
      for (const PolicyInfo& policy : ListPolicies()) {
        if (rules.replays_trace || !policy.offline) policies.push_back(policy.name);
      }
    } else if (rules.replays_trace && NormalName(item) == kNoPool) {
      policies.emplace_back(kNoPool);
    } else if (std::ranges::count(rules.guests, item) != 0) {
      policies.push_back(item);
    } else {
      policies.push_back(CheckPolicy(item));
      if (!rules.replays_trace && IsOfflinePolicy(policies.back())) {
        Fail(ErrorKind::kInvalidArgument, "{} needs the future, so only replay can run it", item);
      }
    }
  }
  return policies;
}

std::vector<std::string> SweptFtls(std::string_view list) {
  std::vector<std::string> ftls;
  for (const std::string& item : SplitList("--ftl", list)) {
    if (NormalName(item) == "all") {
      for (const FtlInfo& ftl : ListFtls()) ftls.push_back(ftl.name);
    } else {
      ftls.push_back(CheckFtl(item));
    }
  }
  return ftls;
}

PoolSize ParseFrames(const std::string& text) {
  const std::uint64_t frames = ParseBetween(ParseCount, "--frames", text, 1, kMostFrames);
  return {PoolSize::Unit::kFrames, static_cast<double>(frames)};
}

PoolSize ParsePool(const std::string& text) {
  const bool fraction = text.find('.') != std::string::npos &&
                        text.find_first_not_of("0123456789.") == std::string::npos;
  if (!fraction && !text.ends_with('%')) {
    return {PoolSize::Unit::kBytes, static_cast<double>(Settings().With({{"pool", text}}).pool)};
  }
  const double share = ParseShare("--pool", text);
  if (share == 0) Fail(ErrorKind::kInvalidArgument, "--pool: {} leaves no room for a page", text);
  return {PoolSize::Unit::kShareOfData, share};
}

// Removes `key` from `keys`, and returns its last value.
std::string TakeKey(KeyValues& keys, std::string_view key, std::string value) {
  for (const auto& [name, text] : keys) {
    if (name == key) value = text;
  }
  std::erase_if(keys, [&](const auto& pair) { return pair.first == key; });
  return value;
}

}  // namespace

std::uint64_t PoolSize::Bytes(std::uint64_t data_bytes, std::uint64_t page_size) const {
  if (unit == Unit::kBytes) return std::max(static_cast<std::uint64_t>(amount), page_size);
  const std::uint64_t data_pages = DivideUp(data_bytes, page_size);
  // Without the nudge, 29% of 100 pages would round down to 28.
  const double frames =
      unit == Unit::kFrames ? amount : amount * static_cast<double>(data_pages) + 1e-6;
  return std::max<std::uint64_t>(static_cast<std::uint64_t>(frames), 1) * page_size;
}

Settings Combination::Sized(std::uint64_t data_bytes, std::uint64_t page_size) const {
  Settings sized = settings;
  sized.pool = pool.Bytes(data_bytes, page_size);
  return sized;
}

std::vector<Combination> Combinations(const KeyValues& given,
                                      const std::optional<std::string>& frames,
                                      const SweepRules& rules) {
  const auto is_given = [&](std::string_view key) {
    return std::ranges::count(given, key, &KeyValues::value_type::first) != 0;
  };
  if (frames && is_given("pool")) {
    Fail(ErrorKind::kInvalidArgument, "give --frames or --pool, not both");
  }
  KeyValues keys = rules.defaults;
  keys.insert(keys.end(), given.begin(), given.end());
  Settings settings;
  const auto policies = SweptPolicies(TakeKey(keys, "policy", settings.policy), rules);
  const auto ftls = SweptFtls(TakeKey(keys, "ftl", settings.device.ftl));
  const std::string pools = TakeKey(keys, "pool", FormatSize(settings.pool));
  std::vector<PoolSize> sizes;
  for (const std::string& item :
       SplitList(frames ? "--frames" : "--pool", frames.value_or(pools))) {
    sizes.push_back(frames ? ParseFrames(item) : ParsePool(item));
  }
  std::vector<double> parked_shares;
  if (rules.lists_parked && is_given("parked")) {
    for (const std::string& item : SplitList("--parked", TakeKey(keys, "parked", ""))) {
      parked_shares.push_back(settings.With({{"parked", item}}).parked);
    }
  }
  settings = settings.With(keys);
  if (parked_shares.empty()) parked_shares.push_back(settings.parked);
  if (const std::size_t count = parked_shares.size() * policies.size() * ftls.size() * sizes.size();
      count > kMostCombinations) {
    Fail(ErrorKind::kInvalidArgument, "{} combinations are more than the limit of {}", count,
         kMostCombinations);
  }

  std::vector<Combination> combinations;
  for (const double parked : parked_shares) {
    settings.parked = parked;
    for (const std::string& policy : policies) {
      settings.policy = policy;
      for (const std::string& ftl : ftls) {
        settings.device.ftl = ftl;
        for (const PoolSize& size : sizes) combinations.push_back({settings, size});
      }
    }
  }
  return combinations;
}

std::vector<std::string> SplitList(std::string_view what, std::string_view list) {
  std::vector<std::string> items;
  for (const std::string_view part : Split(list, ',')) {
    const std::string_view item = Trim(part);
    if (item.find('=') < item.find(':') && !items.empty()) {
      items.back().append(":").append(item);
    } else if (!item.empty()) {
      items.emplace_back(item);
    }
  }
  if (items.empty()) Fail(ErrorKind::kInvalidArgument, "{} needs a value", what);
  return items;
}

}  // namespace flashbuf::bench
