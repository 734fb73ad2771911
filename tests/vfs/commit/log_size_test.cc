#include <gtest/gtest.h>

#include "tests/support/paths.h"
#include "tests/vfs/commit/open_file.h"
#include "tests/vfs/commit/pages.h"

namespace flashbuf::testing {
namespace {

class LogSize : public ::testing::Test {
 protected:
  static constexpr std::size_t kPage = 4096;

  void Open(const std::string& keys, std::size_t pages) {
    open_.emplace(dir_ / "f", "backend=file&" + keys);
    contents_.resize(pages * kPage);
    open_->file.Write(0, contents_);
    open_->Commit();
    open_->file.Release();
  }

  // Each commit changes `size` bytes at a random place in the first `reach` of a random page.
  void Commit(int commits, std::size_t size, std::size_t reach = kPage) {
    for (int i = 0; i < commits; ++i) {
      const std::size_t at =
          random_() % (contents_.size() / kPage) * kPage + random_() % (reach - size);
      const Bytes bytes = RandomBytes(size, random_);
      CopyBytes(bytes, &contents_[at]);
      open_->file.Write(at, bytes);
      open_->Commit();
    }
  }

  [[nodiscard]] std::uint64_t log_size() const {
    return std::filesystem::file_size(dir_ / "f-flashlog");
  }

  const TempDir dir_;
  std::mt19937 random_{21};
  std::optional<OpenLoggedFile> open_;
  Bytes contents_;
};

TEST_F(LogSize, FollowsTheFirstCommitsAndThenLaps) {
  Open("", 4);
  Commit(10, 8);
  EXPECT_LE(log_size(), 72 * kKiB);
  Commit(1000, 8, 64);
  EXPECT_LT(log_size(), 1010 * kPage * 3 / 4);
}

TEST_F(LogSize, GrowsWhereReclaimingIsDearButNotPastItsBound) {
  Open("log=4m&parked=0", 1000);
  for (int step = 0; step < 30; ++step) {
    Commit(100, 8);
    ASSERT_LE(log_size(), 4 * kMiB + 64 * kKiB);
  }
  EXPECT_GT(log_size(), 3 * kMiB);
}

TEST_F(LogSize, BusyPagesAreCarriedWholeAndSurviveAKill) {
  Open("log=1m", 8);
  const std::uint64_t before = open_->file.pool_stats().write_backs;
  for (int kills = 0; kills < 3; ++kills) {
    Commit(700, 300, kPage * 3 / 4);  // Three laps, with deltas too large to park.
    if (kills == 0) {
      EXPECT_LT(open_->file.pool_stats().write_backs - before, 8U);
    }
    open_.emplace(dir_ / "f", "backend=file&log=1m");
    ASSERT_TRUE(open_->Contents() == contents_);
  }
}

TEST(AllPools, AreBoundedTogetherAndASmallOneLeavesItsPartToTheOthers) {
  constexpr std::size_t kPages = 64;
  const TempDir dir;
  std::mt19937 random(22);
  const std::string keys = "backend=file&policy=lru&pool=1m&all_pools=300k";
  const Bytes contents = RandomBytes(kPages * 4 * kKiB, random);
  const auto fill = [&](OpenLoggedFile& open, std::size_t size) {
    open.file.Write(0, ByteView(contents).first(size));
    open.Commit();
  };
  const auto holds_all = [&](OpenLoggedFile& open) {
    EXPECT_TRUE(open.Contents() == contents);
    const std::uint64_t misses = open.file.pool_stats().misses;
    (void)open.Contents();
    return open.file.pool_stats().misses == misses;
  };
  OpenLoggedFile large(dir / "large", keys);
  OpenLoggedFile small(dir / "small", keys);
  fill(large, contents.size());
  fill(small, 8 * kKiB);
  EXPECT_TRUE(holds_all(large));
  {
    OpenLoggedFile rival(dir / "rival", keys);
    fill(rival, contents.size());
    EXPECT_FALSE(holds_all(large));
    EXPECT_FALSE(holds_all(rival));
  }
  EXPECT_TRUE(holds_all(large));
}

}  // namespace
}  // namespace flashbuf::testing
