#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/vfs/commit/open_file.h"
#include "tests/vfs/commit/pages.h"

namespace flashbuf::testing {
namespace {

constexpr std::size_t kLogBlock = 4096;

class LogDamage : public ::testing::Test {
 protected:
  // Commits `count` changes and leaves the log behind. Returns the contents after each.
  std::vector<Bytes> CommitAndDie(int count, const std::string& keys = "") {
    OpenLoggedFile open(home_, "backend=file&" + keys);
    std::vector<Bytes> versions;
    for (int i = 0; i < count; ++i) {
      open.file.Write(random_() % 6 * kLogBlock + 50, RandomBytes(300, random_));
      open.Commit();
      versions.push_back(open.Contents());
    }
    return versions;
  }
  Bytes Reopened() { return OpenLoggedFile(home_, "").Contents(); }
  auto Reopening() {
    return [this] { Reopened(); };
  }

  std::mt19937 random_{10};
  const TempDir dir_;
  const std::filesystem::path home_ = dir_ / "f";
  const std::filesystem::path log_ = dir_ / "f-flashlog";
};

TEST_F(LogDamage, AFlippedByteBeforeTheLastCommitIsReported) {
  const std::vector<Bytes> versions = CommitAndDie(6);
  const std::string sound = ReadFile(log_);
  const auto flip = [&](std::size_t offset) {
    std::string damaged = sound;
    damaged[offset] ^= 0x10;
    WriteFile(log_, damaged);
  };
  for (std::size_t offset = 0; offset < 128; offset += 3) {
    flip(offset);
    EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged)) << "superblock, byte " << offset;
  }
  for (std::size_t offset = 2 * kLogBlock; offset < 7 * kLogBlock; offset += 101) {
    flip(offset);
    EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged, "commits follow")) << offset;
  }
  // The last block cannot be told from one that a power cut tore before its commit returned.
  flip(7 * kLogBlock + 40);
  EXPECT_EQ(Reopened(), versions[4]);
  WriteFile(log_, sound);
  EXPECT_EQ(Reopened(), versions[5]);
}

TEST_F(LogDamage, AFlippedByteUnderALoggedChangeIsReported) {
  {
    OpenLoggedFile open(home_, "backend=file");
    open.file.Write(0, RandomBytes(2 * kLogBlock, random_));
    open.Commit();
    open.file.Checkpoint();
    open.file.Write(kLogBlock, RandomBytes(10, random_));
    open.Commit();
  }
  std::string damaged = ReadFile(home_);
  damaged[kLogBlock + 2000] ^= 1;
  WriteFile(home_, damaged);
  EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged, "page 1"));
}

TEST_F(LogDamage, AMissingLogIsReported) {
  CommitAndDie(2);
  std::filesystem::remove(log_);
  EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged, "is missing"));
}

TEST_F(LogDamage, AForeignLogIsNeverApplied) {
  CommitAndDie(2);
  const std::string foreign = ReadFile(log_);
  OpenLoggedFile(home_, "").file.Release();
  const Bytes latest = CommitAndDie(2).back();
  const std::string own = ReadFile(log_);

  WriteFile(log_, foreign);
  EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged, "another database"));

  WriteFile(log_, own);
  OpenLoggedFile(home_, "").file.Release();
  WriteFile(log_, foreign);
  EXPECT_EQ(Reopened(), latest) << "a closed database ignores any log beside it";
}

TEST_F(LogDamage, AnOlderCopyOfTheLogIsNeverApplied) {
  CommitAndDie(3, "log=64k");
  const std::string stale = ReadFile(log_);
  CommitAndDie(40, "log=64k");
  WriteFile(log_, stale);
  EXPECT_THAT(Reopening(), FailsWith(ErrorKind::kDamaged, "older than its database"));
}

}  // namespace
}  // namespace flashbuf::testing
