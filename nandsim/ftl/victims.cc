#include "nandsim/ftl/victims.h"

#include <vector>

#include "nandsim/chip/index_lists.h"
#include "nandsim/chip/index_set.h"

namespace flashbuf::nand {
namespace {

// Fewest valid pages; ties go to the lowest number.
class GreedyVictims final : public Victims {
 public:
  GreedyVictims(std::uint32_t count, std::uint32_t capacity) : count_(count), bucket_of_(count) {
    buckets_.resize(capacity);
  }

  void Set(std::uint32_t candidate, std::uint32_t valid, std::uint64_t /*now*/) override {
    Remove(candidate);
    if (valid >= buckets_.size()) return;
    if (!buckets_[valid]) buckets_[valid] = std::make_unique<IndexSet>(count_);
    buckets_[valid]->Insert(candidate);
    bucket_of_[candidate] = buckets_[valid].get();
  }

  void Remove(std::uint32_t candidate) override {
    if (bucket_of_[candidate] != nullptr) bucket_of_[candidate]->Erase(candidate);
  }

  [[nodiscard]] std::uint32_t Pick(std::uint64_t /*now*/) const override {
    for (const auto& bucket : buckets_) {
      if (bucket && !bucket->empty()) return bucket->Next();
    }
    return kNone;
  }

 private:
  std::uint32_t count_;
  std::vector<std::unique_ptr<IndexSet>> buckets_;  // By valid pages; made when first needed.
  LazyArray<IndexSet*> bucket_of_;
};

// Kawaguchi, Nishioka and Motoda, 1995: the largest age * (1 - v) / 2v, for a valid share v. Among
// candidates with equal v the oldest wins, so only the front of each bucket is compared.
class CostBenefitVictims final : public Victims {
 public:
  CostBenefitVictims(std::uint32_t count, std::uint32_t capacity)
      : capacity_(capacity), buckets_(count, capacity + 1), changed_at_(count) {}

  void Set(std::uint32_t candidate, std::uint32_t valid, std::uint64_t now) override {
    buckets_.MoveToBack(candidate, valid);
    changed_at_[candidate] = now;
  }

  void Remove(std::uint32_t candidate) override { buckets_.Erase(candidate); }

  [[nodiscard]] std::uint32_t Pick(std::uint64_t now) const override {
    std::uint32_t best = buckets_.Front(0);
    if (best != kNone) return best;
    double best_score = 0;
    for (std::uint32_t valid = 1; valid < capacity_; ++valid) {
      const std::uint32_t oldest = buckets_.Front(valid);
      if (oldest == kNone) continue;
      const auto age = static_cast<double>(1 + now - changed_at_[oldest]);
      const double score = age * (capacity_ - valid) / (2.0 * valid);
      if (score > best_score) {
        best = oldest;
        best_score = score;
      }
    }
    return best;
  }

 private:
  std::uint32_t capacity_;
  IndexLists buckets_;
  LazyArray<std::uint64_t> changed_at_;
};

}  // namespace

std::unique_ptr<Victims> Victims::Make(GcRule::Kind kind, std::uint32_t count,
                                       std::uint32_t capacity) {
  if (kind == GcRule::Kind::kGreedy) return std::make_unique<GreedyVictims>(count, capacity);
  return std::make_unique<CostBenefitVictims>(count, capacity);
}

}  // namespace flashbuf::nand
