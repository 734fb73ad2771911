// A composed delta does to a page what its parts do in turn.
#include <fmt/core.h>

#include <array>

#include "base/byte_io.h"
#include "tests/support/property.h"
#include "tests/vfs/commit/pages.h"
#include "vfs/commit/delta.h"

namespace flashbuf::testing {
namespace {

struct PageEdit {
  enum class Kind : std::uint8_t { kWrite, kClear, kMove };
  // Ends a version of the page, with a delta of that sort from the version before.
  enum class Then : std::uint8_t { kDelta, kGoOn, kDeltaWithoutMoves, kImage };

  Kind kind;
  std::uint32_t size;
  std::uint32_t to;
  std::uint32_t from;
  Then then;

  // Stops at the end of the page.
  void ApplyTo(Bytes& page, std::mt19937& random) const {
    const Bytes source = kind == Kind::kMove    ? Bytes(page.begin() + from, page.end())
                         : kind == Kind::kClear ? Bytes(size)
                                                : RandomBytes(size, random);
    std::copy_n(source.begin(), std::min<std::size_t>({size, source.size(), page.size() - to}),
                page.begin() + to);
  }

  friend std::ostream& operator<<(std::ostream& out, const PageEdit& edit) {
    constexpr std::array kKinds{"write", "clear", "move"};
    constexpr std::array kThens{"; delta", "", "; delta without moves", "; image"};
    return out << fmt::format("{} {} bytes at {}{}{}", kKinds.at(static_cast<int>(edit.kind)),
                              edit.size, edit.to,
                              edit.kind == Kind::kMove ? fmt::format(" from {}", edit.from) : "",
                              kThens.at(static_cast<int>(edit.then)));
  }
};

rc::Gen<PageEdit> AnyPageEdit(std::uint32_t page_size) {
  using enum PageEdit::Kind;
  using enum PageEdit::Then;
  // On a coarse grid the pieces of different deltas often meet end to end.
  const rc::Gen<std::uint32_t> offset = AnyOffset(page_size / 16, page_size);
  return rc::gen::construct<PageEdit>(
      rc::gen::element(kWrite, kClear, kMove, kMove), rc::gen::oneOf(AnyNumber(1, 100), offset),
      offset, offset,
      rc::gen::weightedElement<PageEdit::Then>(
          {{20, kDelta}, {20, kGoOn}, {5, kDeltaWithoutMoves}, {1, kImage}}));
}

std::vector<Bytes> DeltasOf(const std::vector<PageEdit>& edits, Bytes page, std::mt19937& random) {
  using enum PageEdit::Then;
  std::vector<Bytes> deltas;
  Bytes base = page;
  for (const PageEdit& edit : edits) {
    edit.ApplyTo(page, random);
    if (edit.then == kGoOn) continue;
    const Moves moves = edit.then == kDelta ? Moves::kAllowed : Moves::kForbidden;
    deltas.push_back(edit.then == kImage ? MakeImage(page) : MakeDelta(base, page, moves));
    ApplyDelta(deltas.back(), base);
    if (AsText(base) != AsText(page)) RC_FAIL("a delta does not give its target");
  }
  return deltas;
}

class DeltaProperty : public ::testing::TestWithParam<std::uint32_t> {};

TEST_P(DeltaProperty, ComposingInAnyGroupingEqualsApplyingInTurn) {
  const std::uint32_t page_size = GetParam();
  std::mt19937 seeded(1);
  const Bytes home = RandomBytes(page_size, seeded);
  ExpectProperty([&] {
    const auto edits =
        *rc::gen::scale(0.3, rc::gen::container<std::vector<PageEdit>>(AnyPageEdit(page_size)))
             .as("edits");
    // Each picks the next neighbours to compose. Once they run out, the first two are.
    auto joins = *rc::gen::container<std::vector<std::uint32_t>>(AnyNumber(0, 30)).as("joins");
    joins.resize(edits.size());
    std::mt19937 random(2);
    std::vector<Bytes> deltas = DeltasOf(edits, home, random);
    Bytes in_turn = home;
    for (const Bytes& delta : deltas) ApplyDelta(delta, in_turn);

    for (auto join = joins.begin(); deltas.size() > 1; ++join) {
      const auto first = deltas.begin() + *join % (deltas.size() - 1);
      first[0] = ComposeDeltas(first[0], first[1], page_size);
      deltas.erase(first + 1);
    }
    Bytes at_once = home;
    if (!deltas.empty()) ApplyDelta(deltas.front(), at_once);
    if (AsText(at_once) != AsText(in_turn)) RC_FAIL("the composed delta gives another page");
  });
}

INSTANTIATE_TEST_SUITE_P(, DeltaProperty, ::testing::Values(512, 4096, kMaxPageSize),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace flashbuf::testing
