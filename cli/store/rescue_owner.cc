#include "cli/store/rescue_owner.h"

#include <algorithm>

namespace flashbuf::cli::rescue {
namespace {

struct OwnerCandidate {
  Tree* tree = nullptr;
  Fit fit = Fit::kImpossible;
  std::size_t same = 0;  // Rows of the page that it has already.
  std::size_t different = 0;
};

std::vector<OwnerCandidate> OwnerCandidates(std::span<const Row> rows, std::deque<Tree>& trees,
                                            const Tree* pointer, RowWriter& written) {
  std::vector<OwnerCandidate> candidates;
  for (Tree& tree : trees) {
    // SQLite's own tables have no types, so they would fit too much.
    if (tree.is_table && tree.internal() && &tree != pointer) continue;
    OwnerCandidate candidate{&tree, tree.shape.Match(rows)};
    if (candidate.fit == Fit::kImpossible) continue;
    // To have lost every row must not count against it.
    if (candidate.fit == Fit::kDeclared && !tree.shape.fewest_seen) candidate.fit = Fit::kFamiliar;
    for (const Row& row : rows) {
      if (!tree.is_table || tree.shape.Match(row) == Fit::kImpossible) continue;
      const Presence presence = written.Find(tree, row);
      candidate.same += presence == Presence::kSame ? 1 : 0;
      candidate.different += presence == Presence::kDifferent ? 1 : 0;
    }
    candidates.push_back(candidate);
  }
  return candidates;
}

}  // namespace

Tree* GuessOwner(std::span<const Row> rows, std::deque<Tree>& trees, const Tree* pointer,
                 RowWriter& written) {
  std::vector<OwnerCandidate> left = OwnerCandidates(rows, trees, pointer, written);
  if (left.empty()) return nullptr;
  const auto only = [&](const auto& test) -> Tree* {
    return std::ranges::count_if(left, test) == 1 ? std::ranges::find_if(left, test)->tree
                                                  : nullptr;
  };

  // 1. A split or a merge leaves the same rows on two pages.
  if (Tree* tree = only([](const OwnerCandidate& one) { return one.same > one.different; })) {
    return tree;
  }
  // 2. Of the trees that fit best, the one that points here, or the only one.
  const Fit best = std::ranges::max(left, {}, &OwnerCandidate::fit).fit;
  std::erase_if(left, [&](const OwnerCandidate& one) { return one.fit < best; });
  if (Tree* tree = only([&](const OwnerCandidate& one) { return one.tree == pointer; }))
    return tree;
  if (std::ranges::none_of(left, [](const OwnerCandidate& one) { return one.tree->is_table; })) {
    return left.front().tree;  // Indexes are rebuilt, so any will do.
  }
  if (best == Fit::kLoose) return nullptr;
  if (left.size() == 1) return left.front().tree;
  // 3. The table in which these rowids continue a run, or start one.
  const std::optional<std::int64_t> first = rows.front().rowid;
  const std::optional<std::int64_t> last = rows.back().rowid;
  if (!first || !last) return nullptr;
  return only([&](const OwnerCandidate& one) {
    return one.different == 0 &&
           (written.Adjoins(*one.tree, *first, *last) || (*first == 1 && one.tree->faults > 0));
  });
}

}  // namespace flashbuf::cli::rescue
