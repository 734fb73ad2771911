// GDLRU (Lin, Chen and Wang, 2012): evicts the oldest of the pages with the fewest dirty subpages,
// and writes only those.
//
// EPRA (Lin, Chen and Zhou, 2013; a reconstruction) weighs that cost against age instead, and tells
// the device which of the victim's subpages are hot.
#include <cstdint>
#include <deque>
#include <memory>

#include "bufmgr/policies/parts/age_queue.h"
#include "bufmgr/policies/parts/decay.h"
#include "bufmgr/policies/parts/node_policy.h"

namespace flashbuf::policies {
namespace {

class Gdlru : public NodePolicy<AgedNode> {
 public:
  explicit Gdlru(const Setup& setup) : NodePolicy(setup) {
    for (std::uint32_t count = 0; count <= subpages(); ++count)
      lists_.emplace_back(setup.config.slots);
  }

  void Hit(Slot slot, const Reference& reference) override {
    Forget(At(slot));
    Gdlru::OnAdmit(Touch(slot, reference));
  }

  [[nodiscard]] bool WritesDirtySubpagesOnly() const final { return true; }

 protected:
  void OnAdmit(AgedNode& node) override { lists_[DirtySubpages(node)].Add(node); }

  // One for each number of dirty subpages.
  std::deque<AgeQueue<AgedNode>>& lists() { return lists_; }

 private:
  AgedNode* ChooseVictim() override {
    for (AgeQueue<AgedNode>& list : lists_) {
      if (AgedNode* victim = FirstUnpinned(list)) return victim;
    }
    return nullptr;
  }

  void Forget(AgedNode& node) final { lists_[DirtySubpages(node)].Erase(node); }
  void Clean(AgedNode& node) final {
    Forget(node);
    node.written = 0;
    lists_.front().Add(node);
  }

  std::deque<AgeQueue<AgedNode>> lists_;
};

class Epra final : public Gdlru {
 public:
  explicit Epra(const Setup& setup)
      : Gdlru(setup),
        write_cost_(setup.config.write_cost),
        write_times_(std::uint64_t{setup.config.slots} * subpages()) {}

  void Hit(Slot slot, const Reference& reference) override {
    Gdlru::Hit(slot, reference);
    NoteWrite(slot, reference.written);
  }

  [[nodiscard]] SubpageMask HotSubpagesOfVictim() const override { return hot_subpages_; }

 private:
  void OnAdmit(AgedNode& node) override {
    Gdlru::OnAdmit(node);
    NoteWrite(SlotOf(node), node.written);
  }

  AgedNode* ChooseVictim() override {
    AgedNode* victim = nullptr;
    for (AgeQueue<AgedNode>& list : lists()) {
      AgedNode* oldest = FirstUnpinned(list);
      if (oldest != nullptr && (victim == nullptr || Weight(*oldest) < Weight(*victim)))
        victim = oldest;
    }
    if (victim != nullptr) hot_subpages_ = NewerThanMean(*victim);
    return victim;
  }

  [[nodiscard]] Rank Weight(const AgedNode& node) const {
    return {(1 + write_cost_ * DirtyShare(node)) / static_cast<double>(now() - node.time + 1),
            node.time};
  }

  // Calls `visit` with the bit and the write time's position of each subpage in `mask`.
  template <typename Visitor>
  void ForSubpages(Slot slot, SubpageMask mask, Visitor visit) const {
    for (std::uint32_t i = 0; i < subpages(); ++i) {
      const SubpageMask bit = SubpageMask{1} << i;
      if ((mask & bit) != 0) visit(bit, std::size_t{slot} * subpages() + i);
    }
  }

  void NoteWrite(Slot slot, SubpageMask written) {
    ForSubpages(slot, written,
                [this](SubpageMask, std::size_t at) { write_times_.Create(at) = now(); });
  }

  [[nodiscard]] SubpageMask NewerThanMean(const AgedNode& node) const {
    Time sum = 0;
    ForSubpages(SlotOf(node), node.written,
                [&](SubpageMask, std::size_t at) { sum += write_times_[at]; });
    SubpageMask newer = 0;
    ForSubpages(SlotOf(node), node.written, [&](SubpageMask bit, std::size_t at) {
      if (write_times_[at] * DirtySubpages(node) > sum) newer |= bit;
    });
    return newer;
  }

  double write_cost_;
  LazyArray<Time> write_times_;  // Of each dirty subpage, by slot.
  SubpageMask hot_subpages_ = 0;
};

}  // namespace

std::unique_ptr<Policy> MakeGdlru(const Setup& setup) { return std::make_unique<Gdlru>(setup); }

std::unique_ptr<Policy> MakeEpra(const Setup& setup) { return std::make_unique<Epra>(setup); }

}  // namespace flashbuf::policies
