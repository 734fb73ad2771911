#include <gtest/gtest.h>

#include "tests/support/child.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/support/sweep.h"
#include "tests/vfs/volume/helpers.h"
#include "tests/vfs/volume/model.h"

namespace flashbuf::testing {
namespace {

// Returns false if the power was cut.
bool Survives(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::kIo) << error.what();
    return false;
  }
}

void RunModel(VolumeModel& model, NandVolume& volume, int calls) {
  for (int i = 0; i < calls; ++i) {
    model.Next()(volume);
    model.Returned();
  }
}

void ExpectNoLeakedSpace(NandVolume& volume) {
  for (const std::string& name : volume.List("/")) volume.Remove(name);
  EXPECT_EQ(volume.FreeBytes(), volume.CapacityBytes());
}

TEST(NandVolumeModel, MatchesAcrossReopeningAtEveryPageSize) {
  for (const std::uint32_t page_size : {512U, 2048U, 4096U, 16384U}) {
    const TempDir directory;
    VolumeModel model(page_size, std::min(page_size, 8192U));
    for (int session = 0; session < 8; ++session) {
      const auto volume = MountImage(directory / "image", SmallDevice(page_size));
      for (int round = 0; round < 10; ++round) {
        ASSERT_TRUE(model.Allows(*volume)) << page_size << " " << session << " " << round;
        RunModel(model, *volume, 20);
        model.Settle();
      }
    }
    ExpectNoLeakedSpace(*MountImage(directory / "image"));
  }
}

// Cuts the power at every `stride`th program or erase, and again at each one of the recovery.
void SweepPowerCuts(std::uint64_t stride) {
  const TempDir directory;
  const auto path = directory / "image";
  for (std::uint64_t cut = 1;; cut += stride) {
    std::filesystem::remove(path);
    DeviceConfig config = SmallDevice(512, 112 * kKiB);
    config.faults = {.power_cut_after = cut, .seed = cut};
    VolumeModel model(7, 512);
    const bool finished = Survives([&] {
      const auto volume = MountImage(path, config);
      RunModel(model, *volume, 600);
      EXPECT_GT(volume->device().stats().counters.erases, 0U);
    });
    if (finished) {
      EXPECT_GT(cut, 400U);
      return;
    }
    ASSERT_TRUE(model.Allows(*MountImage(path, SmallDevice(), Access::kReadOnly))) << cut;
    config.faults.power_cut_after = 1;
    while (!Survives([&] { MountImage(path, config).reset(); })) ++*config.faults.power_cut_after;
    const auto volume = MountImage(path);
    ASSERT_TRUE(model.Allows(*volume)) << cut;
    ExpectNoLeakedSpace(*volume);
  }
}

TEST(NandVolumeCrash, PowerCutAtEveryStep) { SweepPowerCuts(SweepStride()); }

TEST(NandVolumeCrash, AKillLosesNoCallThatReturned) {
  for (int calls = 1; calls < 600; calls += 23) {
    const TempDir directory;
    VolumeModel model(calls, 512);
    const int status = InChild([&] {
      const auto volume = MountImage(directory / "image", SmallDevice(512));
      RunModel(model, *volume, calls);
      Die();
    });
    ASSERT_EQ(status, kDied);
    for (int i = 0; i < calls; ++i) std::ignore = model.Next();
    model.Settle();
    const auto volume = MountImage(directory / "image");
    ASSERT_TRUE(model.Allows(*volume)) << calls;
    ExpectNoLeakedSpace(*volume);
  }
}

TEST(NandVolumeCrash, TheModelNoticesALostWrite) {
  const TempDir directory;
  const auto volume = MountImage(directory / "image");
  VolumeModel model(1, 512);
  RunModel(model, *volume, 50);
  model.Settle();
  ASSERT_TRUE(model.Allows(*volume));
  const auto file = volume->Open(volume->List("/").front(), IfMissing::kFail);
  file->Truncate(file->Size() + 1);
  EXPECT_FALSE(model.Allows(*volume));
}

}  // namespace
}  // namespace flashbuf::testing
