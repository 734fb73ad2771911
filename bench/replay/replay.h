// One trace through one policy, FTL and chip. comparison.h runs many.
#pragma once

#include <flashbuf/result.h>

#include <functional>

#include "bench/replay/address_map.h"
#include "bench/replay/guest_pool.h"
#include "bench/replay/response_times.h"
#include "bench/trace/trace.h"

namespace flashbuf::bench {

// In place of a policy: requests go straight to the device.
inline constexpr std::string_view kNoPool = "none";

// What the device has been through before the trace starts.
enum class Age : std::uint8_t {
  kSteady,  // Filled, then rewritten at random until collection is in its steady state.
  kFilled,  // Written once, in order.
  kEmpty,
};

struct ReplayResult {
  Result result;  // Leaves out the ageing and the warm-up, and includes the final flush.
  ResponseSummary response;
  double seconds = 0;  // Of this program, without parsing and ageing.
  double cpu_seconds = 0;
  // Against the page FTL under the same policy and pool, as shares. Set by a Comparison, unless
  // that FTL took no time or made no erase.
  std::optional<double> extra_response;
  std::optional<double> extra_erases;
};

// What a replay needs beside its settings.
struct ReplayInput {
  const Trace& trace;
  const AddressMap& addresses;
  std::span<const Reference> future;  // For an offline policy.
  Age age;
  std::function<void(std::uint64_t)> on_requests;  // Told of progress, if set.
  const GuestFactory* guest = nullptr;  // If set, in place of the policy that the settings name.
};

// `settings.pool` holds whole pages of the trace's size, and the device holds `addresses`.
[[nodiscard]] ReplayResult Replay(const ReplayInput& input, const Settings& settings);

// Every reference of the trace, as a pool over pages of `device_page_size` sees it.
[[nodiscard]] std::vector<Reference> AllReferences(const Trace& trace,
                                                   std::uint32_t device_page_size);

}  // namespace flashbuf::bench
