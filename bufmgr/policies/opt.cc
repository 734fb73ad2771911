// OPT (Belady, 1966): evicts the page whose next use is farthest off. No policy misses less, though
// some may write less. It needs the whole trace in advance.
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "base/fail.h"
#include "bufmgr/policies/parts/heap.h"
#include "bufmgr/policies/parts/node_policy.h"
#include "bufmgr/policies/parts/page_index.h"

namespace flashbuf::policies {
namespace {

constexpr Time kNeverAgain = std::numeric_limits<Time>::max();

// For each reference, the position of the next one to the same page.
std::vector<Time> NextUses(std::span<const Reference> trace) {
  std::vector<Time> next_uses(trace.size());
  std::vector<Time> upcoming;  // For each distinct page.
  PageIndex index;
  for (std::size_t i = trace.size(); i-- > 0;) {
    std::uint32_t position = index.Find(trace[i].page);
    if (position == PageIndex::kAbsent) {
      position = static_cast<std::uint32_t>(upcoming.size());
      index.Insert(trace[i].page, position);
      upcoming.push_back(kNeverAgain);
    }
    next_uses[i] = std::exchange(upcoming[position], i);
  }
  return next_uses;
}

struct OptNode : TimedNode, HeapLink<> {};

class Opt final : public NodePolicy<OptNode> {
 public:
  explicit Opt(const Setup& setup)
      : NodePolicy(setup), next_uses_(NextUses(setup.future)), pages_(setup.config.slots) {}

  void Hit(Slot slot, const Reference& reference) override { Rerank(Touch(slot, reference)); }

 private:
  void OnAdmit(OptNode& node) override { Rerank(node); }
  OptNode* ChooseVictim() override { return FirstUnpinned(pages_); }
  void Forget(OptNode& node) override { pages_.Erase(node); }
  void Clean(OptNode& node) override {
    node.written = 0;
    Rerank(node);
  }

  // Pages never used again rank 0 if clean and 1 if dirty; all others rank far above.
  void Rerank(OptNode& node) {
    if (node.time > next_uses_.size())
      Fail(ErrorKind::kInvalidArgument, "opt was told of {} references, and then given more",
           next_uses_.size());
    const Time next = next_uses_[static_cast<std::size_t>(node.time - 1)];
    pages_.Set(node, {next == kNeverAgain ? Time{node.dirty()} : kNeverAgain - next, node.time});
  }

  std::vector<Time> next_uses_;
  Heap<OptNode, std::pair<Time, Time>> pages_;
};

}  // namespace

std::unique_ptr<Policy> MakeOpt(const Setup& setup) { return std::make_unique<Opt>(setup); }

}  // namespace flashbuf::policies
