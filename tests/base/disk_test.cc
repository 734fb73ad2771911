#include "base/disk.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/sysmacros.h>

#include "base/mounts.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {
namespace {

// A /sys laid out as the kernel does.
class MadeUpSysfs : public ::testing::Test {
 protected:
  // `place` is "sda", or "sda/sda1" for a partition.
  void Count(const std::filesystem::path& place, int sectors, int flushes) const {
    const auto folder = sysfs_ / "devices" / place;
    if (std::filesystem::create_directories(folder)) {
      std::filesystem::create_directories(sysfs_ / "class/block");
      std::filesystem::create_symlink(folder, sysfs_ / "class/block" / place.filename());
    }
    if (place.has_parent_path()) WriteFile(folder / "partition", "1\n");
    WriteFile(folder / "stat",
              fmt::format("  1 2 3 4 5 6 {:8} 8 9 10 11 12 13 14 15 {:8} 17\n", sectors, flushes));
  }
  void MakeFolder(const std::string& path) const {
    std::filesystem::create_directories(sysfs_ / path);
  }
  [[nodiscard]] std::optional<Disk> Named(const std::string& name) const {
    return Disk::Named(name, sysfs_.path());
  }
  // Bytes and flushes, or -1.
  [[nodiscard]] std::pair<int, int> Counts(const std::string& name) const {
    const std::optional<Disk> disk = Named(name);
    const std::optional<DiskCounts> counts = disk ? disk->Read() : std::nullopt;
    if (!counts) return {-1, -1};
    return {counts->bytes_written, counts->flushes};
  }

  TempDir sysfs_;
};

TEST_F(MadeUpSysfs, BytesAreTheDevicesOwnAndFlushesThoseOfTheDisksBelow) {
  Count("sda", 1000, 7);
  Count("sda/sda1", 100, 0);
  Count("sda/sda2", 200, 0);
  Count("dm-0", 10, 0);
  MakeFolder("devices/dm-0/slaves/sda1");
  MakeFolder("devices/dm-0/slaves/sda2");
  EXPECT_EQ(Counts("sda"), std::pair(512'000, 7));
  EXPECT_EQ(Counts("sda1"), std::pair(51'200, 7));
  EXPECT_EQ(Counts("dm-0"), std::pair(5'120, 7));
}

TEST_F(MadeUpSysfs, ABtrfsIsAllItsDevices) {
  Count("sda", 1, 2);
  Count("sdb", 3, 4);
  MakeFolder("fs/btrfs/1234/devices/sda");
  MakeFolder("fs/btrfs/1234/devices/sdb");
  EXPECT_EQ(Counts("sdb"), std::pair(2048, 6));
}

TEST_F(MadeUpSysfs, ThereIsNoCountForAWrongNameOrWhereCountingIsOff) {
  Count("sda", 1, 2);
  for (const char* name : {"", "sdb", "../block/sda", ".."}) EXPECT_FALSE(Named(name)) << name;
  MakeFolder("devices/sda/mq");
  MakeFolder("devices/sda/queue");
  WriteFile(sysfs_ / "devices/sda/queue/iostats", "0\n");
  EXPECT_FALSE(Named("sda"));
}

TEST_F(MadeUpSysfs, CountsThatStartedAgainGiveNoGrowth) {
  Count("sda", 10, 5);
  const Disk disk = Named("sda").value_or(Disk());
  EXPECT_EQ(disk.Since({1024, 1}).value_or(DiskCounts{}).bytes_written, 4096);
  EXPECT_FALSE(disk.Since({8192, 1}));
}

TEST(DiskUnder, AFileSystemWithoutADeviceHasNone) {
  EXPECT_EQ(Disk::Under("/proc/self/stat"), nullptr);
  EXPECT_EQ(Disk::Under("/proc/absent/file"), nullptr);
}

TEST(Mounts, ReadsTheFormOfProc5) {
  const std::vector<MountEntry> mounts = ParseMounts(
      "36 35 98:0 /mnt1 /my\\040card rw,noatime master:1 shared:2 - ext3 /dev/root rw,commit=9\n"
      "not a mount\n"
      "37 35 0:40 / /o rw - overlay  rw,upperdir=/a\\054b\n");
  ASSERT_EQ(mounts.size(), 2);
  EXPECT_EQ(mounts[0].id, 36);
  EXPECT_EQ(mounts[0].device, makedev(98, 0));
  EXPECT_EQ(mounts[0].point, "/my card");
  EXPECT_EQ(mounts[0].type, "ext3");
  EXPECT_EQ(mounts[0].source, "/dev/root");
  using ::testing::Pair;
  EXPECT_THAT(mounts[0].options,
              ::testing::ElementsAre(Pair("commit", "9"), Pair("noatime", ""), Pair("rw", "")));
  EXPECT_EQ(mounts[1].options.at("upperdir"), "/a,b");
}

}  // namespace
}  // namespace flashbuf::testing
