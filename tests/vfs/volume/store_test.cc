#include <gtest/gtest.h>
#include <unistd.h>

#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/support/skips.h"
#include "tests/vfs/volume/helpers.h"

namespace flashbuf::testing {
namespace {

namespace fs = std::filesystem;

class StoreTest : public ::testing::Test {
 protected:
  [[nodiscard]] Store Open(Backend backend, IfMissing missing = IfMissing::kCreate,
                           Access access = Access::kReadWrite) const {
    return OpenStore(path_, {.backend = backend, .device = device_}, access, missing);
  }
  [[nodiscard]] auto Opening(IfMissing missing = IfMissing::kFail) const {
    return [this, missing] { std::ignore = Open(Backend::kNand, missing); };
  }

  const TempDir directory_;
  const fs::path path_ = directory_ / "app.db";
  DeviceConfig device_ = SmallDevice();
};

TEST_F(StoreTest, AnExistingFileDecidesTheBackendAndIsLocked) {
  for (const Backend backend : {Backend::kNand, Backend::kFile}) {
    WriteFile(path_, "");
    {
      const Store store = Open(backend);
      Put(*store.volume, store.database, "SQLite format 3");
      EXPECT_THAT(Opening(), FailsWith(ErrorKind::kBusy, "app.db"));
    }
    const Store store = Open(backend == Backend::kNand ? Backend::kFile : Backend::kNand);
    EXPECT_EQ(store.backend, backend);
    EXPECT_EQ(Contents(*store.volume, store.database), "SQLite format 3");
  }
}

TEST_F(StoreTest, SaysWhyItCannotOpen) {
  EXPECT_THAT(Opening(), FailsWith(ErrorKind::kNotFound, "app.db does not exist"));
  EXPECT_FALSE(fs::exists(path_));
  MountImage(path_).reset();
  EXPECT_THAT(Opening(), FailsWith(ErrorKind::kNotFound, "holds no SQLite database"));
  WriteFile(path_, "some text");
  EXPECT_THAT([&] { MountImage(path_); }, FailsWith(ErrorKind::kDamaged, "not a NAND image"));
  fs::remove(path_);
  fs::create_directory(path_);
  EXPECT_THAT(Opening(IfMissing::kCreate), FailsWith(ErrorKind::kInvalidArgument, "a directory"));
}

TEST_F(StoreTest, AnImageWithDamagedFirstBytesIsNotTakenForADatabase) {
  std::ignore = Open(Backend::kNand);
  const std::string good = ReadFile(path_);
  for (const std::size_t damaged : {1, 16, 512, 2048}) {
    const std::string bad = std::string(damaged, '\0') + good.substr(damaged);
    WriteFile(path_, bad);
    EXPECT_THAT(Opening(IfMissing::kCreate), FailsWith(ErrorKind::kDamaged, "damaged")) << damaged;
    EXPECT_TRUE(ReadFile(path_) == bad);
  }
}

TEST_F(StoreTest, FallsBackToReadingAFileThatMayNotBeWritten) {
  const bool is_root = ::geteuid() == 0;
  fs::permissions(directory_.path(), static_cast<fs::perms>(0711));
  for (const Backend backend : {Backend::kNand, Backend::kFile}) {
    fs::remove(path_);
    std::ignore = Open(backend);
    fs::permissions(path_, static_cast<fs::perms>(0444));
    if (is_root && ::seteuid(65534) != 0) GTEST_SKIP() << kNotRoot;
    EXPECT_NO_THROW(EXPECT_TRUE(Open(backend).volume->read_only()));
    ASSERT_TRUE(!is_root || ::seteuid(0) == 0);
  }
}

using HostVolumeTest = StoreTest;

TEST_F(HostVolumeTest, FilesAreOrdinaryAndTakeTheDatabasesPermissions) {
  WriteFile(path_, "plain");
  fs::permissions(path_, static_cast<fs::perms>(0660));
  const Store store = Open(Backend::kNand);
  const std::string name = store.database + "-log";
  const auto log = Put(*store.volume, name, "text");
  log->Allocate(kMiB);
  store.volume->SyncNames();
  EXPECT_EQ(fs::status(name).permissions(), static_cast<fs::perms>(0660));
  EXPECT_EQ(fs::file_size(name), kMiB);
  EXPECT_EQ(ReadFile(name).substr(0, 4), "text");
  EXPECT_GT(store.volume->FreeBytes(), 0U);

  store.volume->Remove(name);
  EXPECT_FALSE(store.volume->Exists(name));
  EXPECT_EQ(log->Size(), kMiB);
  EXPECT_THAT([&] { store.volume->Remove(name); }, FailsWith(ErrorKind::kNotFound));
  EXPECT_THAT([&] { Contents(*store.volume, name); }, FailsWith(ErrorKind::kNotFound));
}

TEST_F(HostVolumeTest, TheShadowCountsDistinctPagesBetweenSyncs) {
  const Store store = Open(Backend::kFile);
  Volume& volume = *store.volume;
  const auto valid_pages = [&] {
    std::uint64_t count = 0;
    for (const BlockStats& block : volume.device().blocks()) count += block.valid_pages;
    return count;
  };
  const auto database = Put(volume, store.database, std::string(100 * 4096, 'd'));
  auto log = volume.Open(store.database + "-log", IfMissing::kCreate);
  for (int sync = 0; sync < 5; ++sync) {
    for (int i = 0; i < 3; ++i) log->Write(4095, AsBytes("two pages"), {.cause = Cause::kLog});
    log->Sync();
  }
  EXPECT_EQ(Programs(volume, Cause::kLog), 10U);
  EXPECT_EQ(Programs(volume, Cause::kWriteBack), 0U);
  database->Sync();
  EXPECT_EQ(valid_pages(), 102U);
  database->Truncate(10 * 4096 + 1);
  EXPECT_EQ(valid_pages(), 13U);
  EXPECT_EQ(Contents(*database).size(), 10 * 4096 + 1U);
  EXPECT_EQ(volume.device().stats().counters.reads, 11U);
  log.reset();
  volume.Remove(store.database + "-log");
  EXPECT_EQ(valid_pages(), 11U);

  Put(volume, store.database + "-journal", "removed before it reached the card");
  volume.Remove(store.database + "-journal");
  Put(volume, store.database + "-kept", "closed without a sync");
  EXPECT_EQ(Programs(volume, Cause::kWriteBack), 101U);
}

TEST_F(HostVolumeTest, TheShadowOutlastsItsCapacityAndIgnoresFaults) {
  device_.faults = {.power_cut_after = 1, .program_failures = 1};
  const Store store = Open(Backend::kFile);
  const auto file = store.volume->Open(store.database, IfMissing::kFail);
  for (std::uint64_t i = 0; i < 5000; ++i) {
    file->Write(5 * kGiB + i % 1000 * 4096, AsBytes("x"), {});
    file->Sync();
  }
  EXPECT_EQ(store.volume->device().stats().counters.host_writes, 5000U);
  EXPECT_GT(store.volume->device().stats().counters.erases, 0U);
}

}  // namespace
}  // namespace flashbuf::testing
