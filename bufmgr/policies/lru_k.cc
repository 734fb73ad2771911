// LRU-K (O'Neil, O'Neil and Weikum, 1993): evicts the page whose k-th last reference is oldest,
// and before those, pages with fewer than k. A ghost keeps its page's history.
#include <algorithm>
#include <array>
#include <memory>

#include "bufmgr/policies/parts/ghost_list.h"
#include "bufmgr/policies/parts/heap.h"
#include "bufmgr/policies/parts/node_policy.h"

namespace flashbuf::policies {
namespace {

// Reference times, newest first; zero where there was none.
using LruKHistory = std::array<Time, 8>;

struct LruKNode : PageNode, HeapLink<> {
  LruKHistory history{};
};

struct LruKGhost : Ghost {
  LruKHistory history{};
};

class LruK final : public NodePolicy<LruKNode> {
 public:
  explicit LruK(const Setup& setup)
      : NodePolicy(setup),
        k_(static_cast<std::size_t>(setup.spec.Count("k", 2, 1, LruKHistory().size()))),
        ghosts_(setup.config.slots),
        proven_(setup.config.slots) {}

  void Hit(Slot slot, const Reference& reference) override { Log(Touch(slot, reference)); }

 private:
  void OnMiss(const Reference& reference) override {
    const LruKGhost* ghost = ghosts_.Take(reference.page);
    recalled_ = ghost != nullptr ? ghost->history : LruKHistory();
  }

  void OnAdmit(LruKNode& node) override {
    node.history = recalled_;
    Log(node);
  }

  LruKNode* ChooseVictim() override {
    LruKNode* victim = FirstUnpinned(young_, proven_);
    if (victim == nullptr) return nullptr;
    ghosts_.Add(victim->page).history = victim->history;
    ghosts_.Trim(frames());
    return victim;
  }

  void Forget(LruKNode& node) override {
    young_.Unlink(node);
    proven_.Erase(node);
  }

  void Log(LruKNode& node) {
    std::shift_right(node.history.begin(), node.history.end(), 1);
    node.history.front() = now();
    if (const Time kth = node.history[k_ - 1]; kth == 0) {
      young_.Append(node);
    } else {
      young_.Unlink(node);
      proven_.Set(node, kth);
    }
  }

  std::size_t k_;
  GhostList<LruKGhost> ghosts_;
  Queue<LruKNode> young_;  // Pages with fewer than k references.
  Heap<LruKNode, Time> proven_;
  LruKHistory recalled_{};  // Of the page being missed.
};

}  // namespace

std::unique_ptr<Policy> MakeLruK(const Setup& setup) { return std::make_unique<LruK>(setup); }

}  // namespace flashbuf::policies
