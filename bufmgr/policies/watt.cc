// WATT (Vöhringer and Leis, 2023): each page logs the last epochs in which it was used and written.
// Those give its best recent frequency, and the least valuable of a few random pages is evicted.
#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <memory>

#include "bufmgr/policies/parts/decay.h"
#include "bufmgr/policies/parts/node_policy.h"
#include "bufmgr/policies/parts/sampler.h"

namespace flashbuf::policies {
namespace {

using WattEpoch = std::uint32_t;  // Only differences matter, so it may wrap round.

template <std::size_t Room>
struct WattLog {
  static constexpr std::size_t kRoom = Room;

  void Add(WattEpoch epoch, std::size_t limit) {
    if (size > 0 && epochs.front() == epoch) return;
    if (size < limit) ++size;
    std::shift_right(epochs.begin(), epochs.end(), 1);
    epochs.front() = epoch;
  }

  [[nodiscard]] double Value(WattEpoch epoch, double damping) const {
    double value = 0;
    for (std::uint32_t i = 0; i < size; ++i)
      value = std::max(value, (i == 0 ? damping : i + 1) / (epoch - epochs[i] + 1.0));
    return std::min(value, 1.0);
  }

  std::uint32_t size = 0;
  std::array<WattEpoch, Room> epochs{};  // Newest first.
};

struct WattNode : TimedNode {
  WattLog<8> writes;
  WattLog<16> accesses;
};

class Watt final : public NodePolicy<WattNode> {
 public:
  explicit Watt(const Setup& setup)
      : NodePolicy(setup),
        access_limit_(static_cast<std::size_t>(
            setup.spec.Count("accesses", 8, 1, decltype(WattNode::accesses)::kRoom))),
        write_limit_(static_cast<std::size_t>(
            setup.spec.Count("writes", 4, 0, decltype(WattNode::writes)::kRoom))),
        damping_(setup.spec.Number("damping", 0.1, 0, 1)),
        write_weight_(setup.spec.Number("write-weight", 1, 0, 1e6)),
        sample_limit_(static_cast<std::size_t>(setup.spec.Count("sample", 8, 1, kLargestSample))),
        residents_(setup.config.slots,
                   setup.spec.Count("seed", 1, 0, std::numeric_limits<std::uint64_t>::max())) {}

  void Hit(Slot slot, const Reference& reference) override {
    Log(Touch(slot, reference), reference.is_write());
  }

 private:
  static constexpr std::size_t kLargestSample = 256;

  void OnAdmit(WattNode& node) override {
    residents_.Add(SlotOf(node));
    Log(node, node.dirty());
    if (++misses_ >= AtLeastOneFrame(0.25)) {
      misses_ = 0;
      ++epoch_;
    }
  }

  WattNode* ChooseVictim() override {
    WattNode* victim = nullptr;
    Rank least(std::numeric_limits<double>::infinity(), 0);
    const auto consider = [&](WattNode& node) {
      const Rank rank(node.accesses.Value(epoch_, damping_) +
                          write_weight_ * node.writes.Value(epoch_, damping_),
                      node.time);
      if (rank < least && !IsPinned(node)) {
        least = rank;
        victim = &node;
      }
      return victim != nullptr;
    };
    for (const Slot slot : Sample()) consider(At(slot));
    // If all of those are pinned, any other will do.
    if (victim == nullptr) residents_.OfferUntil([&](Slot slot) { return consider(At(slot)); });
    return victim;
  }

  void Forget(WattNode& node) override { residents_.Erase(SlotOf(node)); }

  void Log(WattNode& node, bool is_write) const {
    node.accesses.Add(epoch_, access_limit_);
    if (is_write) node.writes.Add(epoch_, write_limit_);
  }

  std::span<const Slot> Sample() {
    const std::size_t size = std::clamp<std::size_t>(resident() / 2, 1, sample_limit_);
    for (std::size_t drawn = 0; drawn < size;) {
      const Slot slot = residents_.Draw();
      if (std::count(sample_.begin(), sample_.begin() + drawn, slot) > 0) continue;
      __builtin_prefetch(&At(slot).writes);
      __builtin_prefetch(&At(slot).accesses);
      sample_[drawn++] = slot;
    }
    return std::span(sample_).first(size);
  }

  std::size_t access_limit_;
  std::size_t write_limit_;
  double damping_;
  double write_weight_;
  std::size_t sample_limit_;
  Sampler residents_;
  std::array<Slot, kLargestSample> sample_{};
  WattEpoch epoch_ = 0;
  std::uint32_t misses_ = 0;  // In this epoch.
};

}  // namespace

std::unique_ptr<Policy> MakeWatt(const Setup& setup) { return std::make_unique<Watt>(setup); }

}  // namespace flashbuf::policies
