#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/vfs/commit/open_file.h"
#include "tests/vfs/commit/pages.h"

namespace flashbuf::testing {
namespace {

constexpr std::size_t kModelPage = 4096;

// Makes the same random changes to `file` and to `model`.
void ChangeBoth(LoggedFile& file, Bytes& model, std::mt19937& random) {
  const auto writes = random() % 25 == 0 ? 60 : 1 + random() % 4;
  for (std::size_t i = 0; i < writes; ++i) {
    if (random() % 150 == 0) {
      model.resize(random() % (model.size() + 3 * kModelPage));
      file.Truncate(model.size());
      continue;
    }
    const std::size_t size = random() % 8 == 0 ? 512 : kModelPage;
    const std::size_t reach = std::min(model.size() + 3 * kModelPage, 64 * kModelPage);
    const std::size_t offset = random() % (random() % 2 == 0 ? reach : reach / 3) / size * size;
    model.resize(std::max(model.size(), offset + size));
    const ByteSpan page = ByteSpan(model).subspan(offset, size);
    EditPage(page, random);
    file.Write(offset, page);
  }
}

class LoggedFileModel : public ::testing::TestWithParam<const char*> {};

TEST_P(LoggedFileModel, HoldsWhatWasCommittedAcrossAbortsKillsAndReleases) {
  const TempDir dir;
  std::mt19937 random(7);
  std::optional<OpenLoggedFile> open(std::in_place, dir / "f", GetParam());
  Bytes committed;
  for (int step = 0; step < 1200; ++step) {
    Bytes staged = committed;
    ChangeBoth(open->file, staged, random);
    Bytes seen(open->file.StagedSize());
    ASSERT_EQ(open->file.ReadStaged(0, seen), staged.size());
    ASSERT_TRUE(seen == staged) << "step " << step;

    const auto ending = random() % 60;
    if (ending < 4) {
      if (ending < 2) open->file.Prepare(SyncFollows::kNo);
      open->file.Abort();
    } else if (ending == 4) {
      open.emplace(dir / "f", GetParam());
    } else {
      open->Commit(random() % 3 == 0 ? SyncFollows::kNo : SyncFollows::kYes);
      committed = staged;
      const LogStats log = open->file.log_stats();
      ASSERT_LE(log.live_bytes, log.bound) << "step " << step;
    }
    const auto sequel = random() % 200;
    if (sequel < 5)
      open.emplace(dir / "f", GetParam() + std::string(sequel == 0 ? "&pool=4k" : ""));
    if (sequel == 5) open->file.Checkpoint();
    if (sequel == 6) open->file.Release();
    if (step % 4 == 0) {
      ASSERT_TRUE(open->Contents() == committed) << "step " << step;
    }
  }
  open->file.Release();
  Bytes home(committed.size() + 1);
  home.resize(open->store.volume->Open(open->store.database, IfMissing::kFail)->Read(0, home));
  EXPECT_TRUE(home == committed);
  EXPECT_FALSE(open->store.volume->Exists(open->store.database + std::string(kLogSuffix)));
}

INSTANTIATE_TEST_SUITE_P(
    Settings, LoggedFileModel,
    ::testing::Values("backend=file&pool=64k&log=256k", "backend=file&pool=16k&log=64k&parked=0",
                      "backend=file&pool=1m&log=128k", "capacity=8m&pool=64k&log=256k",
                      "capacity=8m&pool=32k&log=128k&parked=0&policy=afapra&nand_page_size=2k",
                      "capacity=32m&pool=128k&log=512k&nand_page_size=16k"));

// Changes a few bytes in each of 400 pages in turn, which is far more than the pool holds.
std::uint64_t WriteBacksOfScatteredChanges(const std::string& parked) {
  const TempDir dir;
  std::mt19937 random(8);
  OpenLoggedFile open(dir / "f", "capacity=16m&pool=256k&log=256k&parked=" + parked);
  open.file.Write(0, RandomBytes(400 * kModelPage, random));
  open.Commit();
  const std::uint64_t before = open.file.pool_stats().write_backs;
  for (std::size_t i = 0; i < 2000; ++i) {
    open.file.Write(i % 400 * kModelPage + 100, RandomBytes(8, random));
    open.Commit();
  }
  open.file.Checkpoint();
  return open.file.pool_stats().write_backs - before;
}

TEST(LoggedFile, ParksSmallChangesAndCarriesThemRoundTheLog) {
  EXPECT_EQ(WriteBacksOfScatteredChanges("25%"), 400U);
  EXPECT_GT(WriteBacksOfScatteredChanges("0"), 1800U);
}

TEST(LoggedFile, ASmallCommitCostsOnePageAndUnsyncedOnesShareIt) {
  const TempDir dir;
  std::mt19937 random(9);
  OpenLoggedFile open(dir / "f", "backend=file");
  open.file.Write(0, RandomBytes(8 * kModelPage, random));
  open.Commit();
  const auto pages_for_ten = [&](SyncFollows sync) {
    const std::uint64_t before = open.store.volume->device().stats().counters.host_writes;
    for (int i = 0; i < 10; ++i) {
      for (int page = 0; page < 8; ++page)
        open.file.Write(page * kModelPage + 99, RandomBytes(9, random));
      open.Commit(sync);
    }
    open.file.Sync();
    return open.store.volume->device().stats().counters.host_writes - before;
  };
  // The log grows by half at a time, so after this there is room for all that follows.
  const auto log_size = [&] { return std::filesystem::file_size(dir / "f-flashlog"); };
  for (auto size = log_size(); size < 256 * kKiB; size = log_size())
    pages_for_ten(SyncFollows::kYes);
  EXPECT_EQ(pages_for_ten(SyncFollows::kYes), 10U);
  EXPECT_EQ(pages_for_ten(SyncFollows::kNo), 1U);
}

TEST(LoggedFile, RefusesAFileBeyondItsLimit) {
  const TempDir dir;
  OpenLoggedFile open(dir / "f", "backend=file");
  EXPECT_THAT([&] { open.file.Write(kMaxFileSize, Bytes(1)); }, FailsWith(ErrorKind::kFull, "GiB"));
}

}  // namespace
}  // namespace flashbuf::testing
