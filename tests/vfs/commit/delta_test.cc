#include "vfs/commit/delta.h"

#include "tests/support/errors.h"
#include "tests/vfs/commit/pages.h"
#include "vfs/commit/byte_scan.h"

namespace flashbuf::testing {
namespace {

constexpr std::uint32_t kDeltaPage = 4096;

Bytes Applied(ByteView delta, Bytes page) {
  ApplyDelta(delta, page);
  return page;
}

// Each sector from either version, as a power cut leaves a page.
Bytes Torn(Bytes before, const Bytes& after, std::mt19937& random) {
  for (std::size_t at = 0; at < before.size(); at += 512) {
    if (random() % 2 == 0) std::copy_n(&after[at], 512, &before[at]);
  }
  return before;
}

TEST(CommonPrefix, BothPathsFindEveryFirstDifference) {
  std::mt19937 random(1);
  const Bytes a = RandomBytes(200, random);
  for (std::size_t skip = 0; skip < 9; ++skip) {
    for (std::size_t at = skip; at <= a.size(); ++at) {
      Bytes b = a;
      if (at < b.size()) b[at] ^= std::byte{1} << (at % 8);
      const ByteView left = ByteView(a).subspan(skip);
      const ByteView right = ByteView(b).subspan(skip);
      ASSERT_EQ(CommonPrefix(left, right), at - skip);
      ASSERT_EQ(CommonPrefixPortable(left, right), at - skip);
    }
  }
}

TEST(Delta, TurnsItsBaseIntoItsTarget) {
  std::mt19937 random(2);
  for (const std::size_t size : {512U, 4096U, kMaxPageSize}) {
    Bytes base = RandomBytes(size, random);
    for (int i = 0; i < 200; ++i) {
      const Bytes target = Edited(base, random);
      ASSERT_EQ(Applied(MakeDelta(base, target, Moves::kAllowed), base), target);
      ASSERT_EQ(Applied(MakeImage(target), Bytes(size, std::byte{7})), target);
      base = target;
    }
  }
}

TEST(Delta, IsAboutAsLargeAsTheChange) {
  std::mt19937 random(3);
  const Bytes base = RandomBytes(kDeltaPage, random);
  EXPECT_TRUE(MakeDelta(base, base, Moves::kAllowed).empty());

  Bytes one_byte = base;
  one_byte[3000] ^= std::byte{1};
  EXPECT_LE(MakeDelta(base, one_byte, Moves::kAllowed).size(), 4U);

  Bytes shifted = base;
  std::rotate(shifted.begin() + 100, shifted.begin() + 150, shifted.end());
  EXPECT_LE(MakeDelta(base, shifted, Moves::kAllowed).size(), 70U);
  EXPECT_LE(MakeImage(Bytes(kDeltaPage)).size(), 3U);
}

TEST(Delta, ComposesWithoutThePage) {
  std::mt19937 random(4);
  for (int i = 0; i < 100; ++i) {
    const Bytes home = RandomBytes(kDeltaPage, random);
    Bytes page = home;
    Bytes all;
    for (int step = 0; step < 8; ++step) {
      const Bytes next = Edited(page, random);
      all = ComposeDeltas(all, MakeDelta(page, next, Moves::kAllowed), kDeltaPage);
      page = next;
      ASSERT_EQ(Applied(all, home), page);
    }
  }
}

TEST(Delta, RepairsATornPageOnceItsMovesAreSpelledOut) {
  std::mt19937 random(5);
  for (int i = 0; i < 300; ++i) {
    const Bytes base = RandomBytes(kDeltaPage, random);
    const Bytes target = Edited(base, random);
    ASSERT_EQ(Applied(MakeDelta(base, target, Moves::kForbidden), Torn(base, target, random)),
              target);

    const Bytes moving = MakeDelta(base, target, Moves::kAllowed);
    const Bytes guard =
        MakePatch(target, MovedRanges(OutlineDelta(moving, kDeltaPage), kDeltaPage));
    ASSERT_EQ(Applied(ComposeDeltas(moving, guard, kDeltaPage), Torn(base, target, random)),
              target);
  }
}

TEST(Delta, NamesTheSubpagesThatItChanges) {
  const Bytes base(kDeltaPage, std::byte{1});
  Bytes target = base;
  target[1023] = target[3072] = std::byte{2};
  EXPECT_EQ(ChangedSubpages(MakeDelta(base, target, Moves::kAllowed), kDeltaPage, 1024), 0b1001U);
}

TEST(Delta, ThatReachesOutsideItsPageIsDamage) {
  std::mt19937 random(6);
  const Bytes image = MakeImage(RandomBytes(kDeltaPage, random));
  EXPECT_THAT([&] { Applied(image, Bytes(512)); }, FailsWith(ErrorKind::kDamaged));
  EXPECT_THAT([&] { Applied(ByteView(image).first(100), Bytes(kDeltaPage)); },
              FailsWith(ErrorKind::kDamaged));
}

}  // namespace
}  // namespace flashbuf::testing
