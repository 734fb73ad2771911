#include <gtest/gtest.h>

#include <thread>

#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/vfs/volume/helpers.h"

namespace flashbuf::testing {
namespace {

using ::testing::ElementsAre;

class NandVolumeTest : public ::testing::Test {
 protected:
  void Remount(const DeviceConfig& config = SmallDevice(), Access access = Access::kReadWrite) {
    volume_.reset();
    volume_ = MountImage(path_, config, access);
  }
  void Recreate(const DeviceConfig& config) {
    volume_.reset();
    std::filesystem::remove(path_);
    Remount(config);
  }
  std::uint64_t HostWrites() { return volume_->device().stats().counters.host_writes; }

  const TempDir directory_;
  const std::filesystem::path path_ = directory_ / "image";
  std::unique_ptr<NandVolume> volume_ = MountImage(path_);
  const Bytes page_ = Bytes(4096, std::byte{'x'});
};

TEST_F(NandVolumeTest, SyncingAllocatedSpaceCostsOnlyThatFilesDataPages) {
  const auto database = volume_->Open("database", IfMissing::kCreate);
  const auto log = volume_->Open("log", IfMissing::kCreate);
  for (std::uint64_t size = 64 * kKiB; size <= 256 * kKiB; size += 64 * kKiB) {
    database->Allocate(size);
    log->Allocate(size);
  }
  const auto other = Put(*volume_, "other", "unsynced, and so is its name");
  database->Write(0, page_, {});
  const std::uint64_t before = HostWrites();
  for (std::uint64_t commit = 0; commit < 100; ++commit) {
    log->Write(commit % 64 * 4096, page_, {.cause = Cause::kLog});
    log->Sync();
    if (commit % 16 == 15) log->Discard(commit / 16 % 4 * 64 * kKiB, 64 * kKiB);
  }
  EXPECT_EQ(HostWrites() - before, 100U);
  EXPECT_EQ(Programs(*volume_, Cause::kLog), 100U);
}

TEST_F(NandVolumeTest, OnlyAChangeOfSizeMakesSyncWriteMetadata) {
  const auto wal = Put(*volume_, "wal", std::string(10000, 'w'));
  wal->Sync();
  const std::uint64_t before = Programs(*volume_, Cause::kMetadata);
  wal->Write(32, page_, {});
  wal->Truncate(10000);
  wal->Sync();
  volume_->SyncNames();
  EXPECT_EQ(Programs(*volume_, Cause::kMetadata), before);
  wal->Write(10000, page_, {});
  wal->Sync();
  EXPECT_EQ(Programs(*volume_, Cause::kMetadata), before + 1);
}

TEST_F(NandVolumeTest, SmallAppendsMergeAndReadNothing) {
  const auto first = volume_->Open("first", IfMissing::kCreate);
  const auto second = volume_->Open("second", IfMissing::kCreate);
  const DeviceCounters before = volume_->device().stats().counters;
  for (std::uint64_t offset = 0; offset < 100 * 4096; offset += 128) {
    for (File* file : {first.get(), second.get()}) file->Write(offset, {page_.data(), 128}, {});
  }
  volume_->SyncAll();
  const DeviceCounters spent = volume_->device().stats().counters - before;
  EXPECT_EQ(Programs(*volume_, Cause::kWriteBack), 200U);
  EXPECT_LE(spent.host_writes, 203U);
  EXPECT_EQ(spent.reads, 0U);
}

TEST_F(NandVolumeTest, IsFullOnlyWhenNoPageIsLeftAndThenChangesNothing) {
  std::vector<std::unique_ptr<File>> files;
  for (const char* name : {"a", "b", "c"}) files.push_back(volume_->Open(name, IfMissing::kCreate));
  for (std::uint64_t page = 0; page < volume_->CapacityBytes() / 4096; ++page) {
    files[page % 3]->Write(page / 3 * 4096, page_, {});
  }
  EXPECT_EQ(volume_->FreeBytes(), 0U);
  File& file = *files[0];
  const std::uint64_t size = file.Size();
  EXPECT_THAT([&] { file.Write(size - 1, AsBytes("no"), {}); }, FailsWith(ErrorKind::kFull));
  EXPECT_THAT([&] { file.Allocate(size + 1); }, FailsWith(ErrorKind::kFull, "device is full"));
  EXPECT_EQ(Contents(file), std::string(size, 'x'));

  files[1]->Truncate(files[1]->Size() - 4096);
  file.Write(size, page_, {});
}

TEST_F(NandVolumeTest, AFullFileTableCanStillBeEmptied) {
  const auto name = [](int index) { return std::string(250, 'n') + std::to_string(index); };
  int count = 0;
  const auto fill = [&] {
    for (;; ++count) volume_->Open(name(count), IfMissing::kCreate).reset();
  };
  EXPECT_THAT(fill, FailsWith(ErrorKind::kFull, "file table"));
  EXPECT_GT(count, 100);
  Remount();
  while (count > 0) volume_->Remove(name(--count));
  Put(*volume_, "again", "text");
  EXPECT_THAT(volume_->List("/"), ElementsAre("again"));
}

TEST_F(NandVolumeTest, TrimsOnlyOnceTheLastHandleIsGoneAndTheRemovalDurable) {
  const auto valid_pages = [&] {
    std::uint64_t count = 0;
    for (const BlockStats& block : volume_->device().blocks()) count += block.valid_pages;
    return count;
  };
  const std::string text(10 * 4096, 't');
  auto file = Put(*volume_, "file", text);
  file->Sync();
  const std::uint64_t before = valid_pages();
  volume_->Remove("file");
  EXPECT_EQ(Contents(*file), text);
  file.reset();
  EXPECT_EQ(valid_pages(), before);
  volume_->SyncNames();
  EXPECT_EQ(valid_pages(), before - 10);
}

TEST_F(NandVolumeTest, DirectoriesLinksAndRenames) {
  EXPECT_TRUE(volume_->MakeDirectory("/db/"));
  EXPECT_FALSE(volume_->MakeDirectory("db"));
  volume_->MakeDirectory("db/sub");
  Put(*volume_, "db/a", "text");
  volume_->Link("db/a", "db//sub/./b");
  volume_->Rename("db/sub", "moved");
  Remount();
  EXPECT_THAT(volume_->List(""), ElementsAre("db", "moved"));
  EXPECT_EQ(Contents(*volume_, "db/../moved/b"), "text");
  EXPECT_EQ(volume_->Status("db/a").value_or(NodeStatus{}).links, 2U);

  const auto wrong = [](const char* words) {
    return FailsWith(ErrorKind::kInvalidArgument, words);
  };
  EXPECT_THAT([&] { volume_->Rename("db", "db/inner"); }, wrong("into itself"));
  EXPECT_THAT([&] { volume_->Rename("db", "moved"); }, wrong("not empty"));
  EXPECT_THAT([&] { volume_->Rename("db/a", "moved"); }, wrong("is a directory"));
  EXPECT_THAT([&] { volume_->RemoveDirectory("db"); }, wrong("not empty"));
  EXPECT_THAT([&] { volume_->Remove("db"); }, wrong("is a directory"));
  EXPECT_THAT([&] { volume_->Link("db/a", "moved/b"); }, wrong("already exists"));
  EXPECT_THAT([&] { Put(*volume_, std::string(256, 'n'), ""); }, wrong("at most 255"));
  EXPECT_THAT([&] { Put(*volume_, "none/a", ""); }, FailsWith(ErrorKind::kNotFound));
  EXPECT_THAT([&] { volume_->Remove("db/a/b"); }, FailsWith(ErrorKind::kNotFound));
}

TEST_F(NandVolumeTest, HugeFilesOnAHugeDevice) {
  DeviceConfig config = SmallDevice(16384, 64 * kGiB);
  config.chip.pages_per_block = 256;
  Recreate(config);
  volume_->Open("allocated", IfMissing::kCreate)->Allocate(60 * kGiB);
  volume_->Open("sparse", IfMissing::kCreate)->Write(1000 * kGiB, AsBytes("far"), {});
  EXPECT_LT(HostWrites(), 5U);
  Remount();
  Bytes bytes(10);
  EXPECT_EQ(volume_->Open("sparse", IfMissing::kFail)->Read(1000 * kGiB - 1, bytes), 4U);
  EXPECT_EQ(AsText(bytes).substr(0, 4), std::string_view("\0far", 4));
  EXPECT_EQ(volume_->CapacityBytes() - volume_->FreeBytes(), 60 * kGiB + 16384);
}

TEST_F(NandVolumeTest, ReadOnlyLeavesTheImageAsItIs) {
  Put(*volume_, "file", "text");
  volume_.reset();
  const std::string image = ReadFile(path_);
  Remount(SmallDevice(), Access::kReadOnly);
  EXPECT_EQ(Contents(*volume_, "file"), "text");
  EXPECT_THAT([&] { Put(*volume_, "file", "new"); }, FailsWith(ErrorKind::kReadOnly));
  EXPECT_THAT([&] { volume_->Remove("file"); }, FailsWith(ErrorKind::kReadOnly));
  volume_.reset();
  EXPECT_TRUE(ReadFile(path_) == image);
}

TEST_F(NandVolumeTest, AWornOutDeviceStaysReadable) {
  DeviceConfig config = SmallDevice();
  config.chip.endurance = 3;
  Recreate(config);
  Put(*volume_, "precious", "text")->Sync();
  const auto wear = [&] {
    for (;;) Put(*volume_, "busy", "again")->Sync();
  };
  EXPECT_THAT(wear, FailsWith(ErrorKind::kReadOnly, "worn out"));
  Remount();
  EXPECT_TRUE(volume_->read_only());
  EXPECT_EQ(Contents(*volume_, "precious"), "text");
}

TEST_F(NandVolumeTest, ReportsEveryFlippedByteOfMetadata) {
  Put(*volume_, "file", "text");
  volume_.reset();
  Bytes good(4096);
  Device::Open(path_, SmallDevice(), Access::kReadOnly)->Read(0, good);
  const std::size_t used = 36 + LoadLittle<std::uint32_t>(&good[32]);
  for (std::size_t at = 0; at < used; ++at) {
    Bytes bad = good;
    bad[at] ^= std::byte{0x10};
    Device::Open(path_, SmallDevice(), Access::kReadWrite)->Write(0, bad, {});
    EXPECT_THAT([&] { Remount(); }, FailsWith(ErrorKind::kDamaged, "volume")) << at;
  }
}

// The fixture is the first page of a device of 512-byte pages, then the first page after the
// journal's two areas.
TEST_F(NandVolumeTest, OpensFormatVersionOne) {
  volume_.reset();
  std::filesystem::remove(path_);
  const std::string pages = ReadFile(SourcePath("tests/fixtures/volume-v1.pages"));
  ASSERT_EQ(pages.size(), 1024U);
  auto device = Device::Create(path_, SmallDevice(512, 512 * kKiB));
  device->Write(0, AsBytes(pages).first(512), {});
  device->Write(128, AsBytes(pages).last(512), {});
  NandVolume volume(std::move(device), Access::kReadWrite);
  EXPECT_THAT(volume.List("/"), ElementsAre("db", "link"));
  EXPECT_THAT(volume.List("db"), ElementsAre("CURRENT"));
  EXPECT_EQ(Contents(volume, "db/CURRENT"), "MANIFEST-1\n");
  EXPECT_EQ(Contents(volume, "link"), "MANIFEST-1\n");
}

using NandVolumeThreads = NandVolumeTest;

TEST_F(NandVolumeThreads, ReadersSeeOnlyTheirFilesBytesWhileSpaceIsReused) {
  std::vector<std::jthread> threads;
  for (const char letter : {'a', 'b', 'c'}) {
    const std::string name(1, letter);
    Put(*volume_, name, "");
    threads.emplace_back([this, name, letter] {
      const auto file = volume_->Open(name, IfMissing::kFail);
      for (int i = 0; i < 300; ++i) {
        file->Write(file->Size(), AsBytes(std::string(3000, letter)), {});
        if (i % 7 == 0) file->Sync();
        if (i % 20 == 0) file->Truncate(100);
        Put(*volume_, name + "-temporary", "?");
        volume_->Remove(name + "-temporary");
      }
    });
    threads.emplace_back([this, name, letter] {
      for (int i = 0; i < 300; ++i) {
        EXPECT_EQ(Contents(*volume_, name).find_first_not_of(letter), std::string::npos);
      }
    });
  }
}

}  // namespace
}  // namespace flashbuf::testing
