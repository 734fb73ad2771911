// Finds a small delta between two versions of a page, greedily, in one pass.
#include <algorithm>
#include <array>
#include <optional>

#include "vfs/commit/byte_scan.h"
#include "vfs/commit/delta.h"
#include "vfs/commit/delta_pieces.h"

namespace flashbuf {
namespace {

using Word = std::uint64_t;

// Below these lengths a piece costs as much as the literal bytes that it would replace.
constexpr std::uint32_t kShortestKeep = 4;
constexpr std::uint32_t kShortestMove = 12;
constexpr std::uint32_t kCellPointer = 2;

ByteView ZeroBytes(std::size_t size) {
  static constexpr std::array<std::byte, kMaxPageSize> kZeroPage{};
  return ByteView(kZeroPage).first(size);
}

// Where in the base each word occurs. Every fourth position is enough, as matches grow backwards.
class WordIndex {
 public:
  explicit WordIndex(ByteView base) {
    for (std::size_t at = 0; at + sizeof(Word) <= base.size(); at += 4) {
      positions_[Bucket(LoadLittle<Word>(&base[at]))] = static_cast<std::uint16_t>(at);
    }
  }

  [[nodiscard]] std::uint32_t Guess(Word word) const { return positions_[Bucket(word)]; }

 private:
  static constexpr int kBits = 12;
  static std::size_t Bucket(Word word) {
    return static_cast<std::size_t>(word * 0x9e3779b97f4a7c15 >> (64 - kBits));
  }

  std::array<std::uint16_t, 1 << kBits> positions_{};
};

class DeltaSearch {
 public:
  // An empty `base` asks for an image.
  DeltaSearch(ByteView base, ByteView target, Moves moves)
      : base_(base), target_(target), moves_(moves) {}

  Bytes Run() && {
    for (std::uint32_t at = 0; at + sizeof(Word) <= target_.size();) {
      if (TryKeep(at) || TryZeros(at) || TryMove(at)) {
        at = builder_.position();
      } else {
        // Hurry through new data. An odd stride still meets the indexed positions.
        at += 1 + 2 * std::min(Unmatched(at) / 64, 7U);
      }
    }
    const std::uint32_t done = builder_.position();
    const ByteView rest = target_.subspan(done);
    if (base_.empty() || CommonPrefix(base_.subspan(done), rest) < rest.size()) {
      builder_.Literal(rest);
    }
    return std::move(builder_).Finish();
  }

 private:
  struct Match {
    std::uint32_t before = 0;  // Bytes that match ahead of the place where it was found.
    std::uint32_t size = 0;
  };

  [[nodiscard]] std::uint32_t Unmatched(std::uint32_t at) const { return at - builder_.position(); }

  [[nodiscard]] Match Grow(ByteView from, std::uint32_t source, std::uint32_t at) const {
    const std::uint32_t limit = std::min(source, Unmatched(at));
    std::uint32_t before = 0;
    while (before < limit && from[source - before - 1] == target_[at - before - 1]) ++before;
    const std::size_t after = CommonPrefix(from.subspan(source), target_.subspan(at));
    return {before, before + static_cast<std::uint32_t>(after)};
  }

  void LiteralUpTo(std::uint32_t at) {
    builder_.Literal(target_.subspan(builder_.position(), Unmatched(at)));
  }

  bool TryKeep(std::uint32_t at) {
    if (base_.empty() || std::memcmp(&base_[at], &target_[at], kShortestKeep) != 0) return false;
    const Match match = Grow(base_, at, at);
    // Shifted rows agree in place here and there by chance; a move covers them in one piece.
    if (match.size < 2 * kShortestMove && index_ && TryMove(at)) return true;
    LiteralUpTo(at - match.before);
    builder_.Keep(match.size);
    return true;
  }

  bool TryZeros(std::uint32_t at) {
    if (LoadLittle<Word>(&target_[at]) != 0) return false;
    const Match match = Grow(ZeroBytes(target_.size()), at, at);
    LiteralUpTo(at - match.before);
    builder_.Zeros(match.size);
    return true;
  }

  bool TryMove(std::uint32_t at) {
    if (moves_ == Moves::kForbidden) return false;
    // A B-tree's cell pointers shift by one place at every insert and delete.
    if (TryMoveFrom(at - kCellPointer, at) || TryMoveFrom(at + kCellPointer, at)) return true;
    // Most other changes are a row or less, and never pay for the index.
    if (!index_ && ++probes_ == 2 * kShortestMove && MuchDiffersFrom(at)) index_.emplace(base_);
    return index_ && TryMoveFrom(index_->Guess(LoadLittle<Word>(&target_[at])), at);
  }

  [[nodiscard]] bool MuchDiffersFrom(std::size_t at) const {
    constexpr std::size_t kSampleStride = 64;
    int differing = 0;
    for (; at + sizeof(Word) <= base_.size(); at += kSampleStride) {
      if (LoadLittle<Word>(&base_[at]) != LoadLittle<Word>(&target_[at]) && ++differing > 4)
        return true;
    }
    return false;
  }

  bool TryMoveFrom(std::uint32_t source, std::uint32_t at) {
    if (source > base_.size() - sizeof(Word)) return false;
    const auto word = LoadLittle<Word>(&target_[at]);
    if (LoadLittle<Word>(&base_[source]) != word) return false;
    const Match match = Grow(base_, source, at);
    if (match.size < kShortestMove) return false;
    LiteralUpTo(at - match.before);
    builder_.Copy(source - match.before, match.size);
    return true;
  }

  ByteView base_;
  ByteView target_;
  Moves moves_;
  DeltaBuilder builder_;
  std::uint32_t probes_ = 0;
  std::optional<WordIndex> index_;
};

}  // namespace

Bytes MakeDelta(ByteView base, ByteView target, Moves moves) {
  return DeltaSearch(base, target, moves).Run();
}

Bytes MakeImage(ByteView target) { return DeltaSearch({}, target, Moves::kForbidden).Run(); }

}  // namespace flashbuf
