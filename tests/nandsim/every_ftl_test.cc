// What must hold whichever FTL is chosen.
#include <algorithm>
#include <functional>

#include "tests/nandsim/every_ftl.h"
#include "tests/nandsim/host_disk.h"
#include "tests/support/sweep.h"

namespace flashbuf::testing {
namespace {

class EveryFtl : public EveryFtlTest {
 protected:
  // Makes a device that is full and collecting, and returns its image after a clean close.
  std::string CreateUsed() {
    Create();
    device_->Fill();
    work_.Run(*device_, 300);
    device_.reset();
    work_.expected.Synced({0, kPages});
    return ReadFile(path_);
  }

  // Checks a device that has just been opened, and that it goes on working.
  void CheckAndCarryOn(Workload work, After after) {
    work.expected.Check(*device_, after);
    work.Run(*device_, 15);
    device_->Flush();
    device_->Verify();
  }

  // Runs `steps` and closes the device. Returns whether the power was cut on the way.
  bool RunUntilCut(Workload& work, int steps) {
    try {
      Reopen();
      work.Run(*device_, steps);
      device_->Flush();
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kIo) << error.what();
      return true;
    }
    return false;
  }

  struct Moment {
    std::size_t event;
    Workload work;
  };

  // Runs a workload on the recorded disk. Gives a moment within each step, with what may be
  // expected there: nothing that the step did is certain yet.
  void ForEachMoment(HostDisk& disk,
                     const std::function<void(std::size_t, const Workload&)>& check) {
    disk.events.clear();
    Reopen();
    std::vector<Moment> step_ends;
    for (int step = 0; step < 25; ++step) {
      const Expectation before = work_.expected;
      work_.Run(*device_, 1);
      step_ends.push_back({disk.events.size(), work_});
      step_ends.back().work.expected.Allow(before);
    }
    disk.recording = false;
    ASSERT_GT(counters().erases, 0U);
    // What happens below the FTL is the same for all, so only the first gets every moment.
    const bool first = GetParam().ftl == "page" && !GetParam().gc;
    const std::size_t stride = first ? 1 : disk.events.size() / 40 + 1;
    std::size_t event = 0;
    for (const Moment& end : step_ends) {
      for (; event < end.event; event += stride) {
        SCOPED_TRACE(event);
        check(event, end.work);
      }
    }
  }

  Workload work_{kPages, 1};
};

// The long sweeps.
using EveryFtlCrash = EveryFtl;

TEST_P(EveryFtl, ReadsGiveTheLastWriteAcrossTrimCollectionAndReopening) {
  Create();
  for (int round = 0; round < 6; ++round) {
    work_.Run(*device_, 400);
    Reopen(Access::kReadOnly);
    work_.expected.Check(*device_);
    Reopen();
    device_->Verify();
  }
  EXPECT_GT(device_->lifetime_stats().wear.mean, 3);
}

TEST_P(EveryFtl, AFullDeviceWithTheLeastSpareWorksAtOtherBlockSizes) {
  config_.spare = 0;
  for (const std::uint32_t pages_per_block : {2, 7, 32}) {
    SCOPED_TRACE(pages_per_block);
    config_.chip.pages_per_block = pages_per_block;
    work_ = Workload(kPages, pages_per_block);
    CreateUsed();
    Reopen();
    CheckAndCarryOn(work_, After::kClose);
    EXPECT_GT(device_->lifetime_stats().counters.erases, 0U);
  }
}

TEST_P(EveryFtl, StaticLevellingPutsColdBlocksToWork) {
  const auto wear_under = [&](const char* wear) {
    config_.wear = wear;
    const auto device = Device::Counting(config_);
    device->Fill();
    std::mt19937 random(5);
    for (int i = 0; i < 20'000; ++i) device->WriteThrough(random() % 24, {}, {});
    return device->stats().wear;
  };
  const WearSummary dynamic = wear_under("dynamic");
  const WearSummary levelled = wear_under("static");
  EXPECT_LT(levelled.max, dynamic.max);
  EXPECT_LT(levelled.stddev, dynamic.stddev / 3);
}

TEST_P(EveryFtl, CountingCostsTheSameAsStoring) {
  Create();
  const std::unique_ptr<Device> counting = Device::Counting(config_);
  for (Device* device : {device_.get(), counting.get()}) {
    std::mt19937 random(2);
    Bytes bytes(device->page_size());
    for (int i = 0; i < 2000; ++i) {
      Put(*device, random() % kPages);
      device->Read(random() % kPages, bytes);
      if (i % 16 == 0) device->Trim({random() % kPages, 1});
    }
    device->Flush();
  }
  const DeviceCounters counted = counting->stats().counters;
  EXPECT_EQ(counted.reads, counters().reads);
  EXPECT_EQ(counted.programs_by_cause, counters().programs_by_cause);
  EXPECT_EQ(counted.erases, counters().erases);
  EXPECT_EQ(counted.map_misses, counters().map_misses);
}

TEST_P(EveryFtlCrash, SurvivesAPowerCutAtEveryOperationAndAgainInRecovery) {
  const std::string used = CreateUsed();
  std::uint64_t cut = 1;
  for (;; cut += SweepStride()) {
    SCOPED_TRACE(cut);
    Workload work = work_;
    config_.faults = {};
    Restore(used, Access::kReadOnly);
    config_.faults.power_cut_after = cut;
    if (!RunUntilCut(work, 16)) break;
    if (cut % 2 == 0) {
      config_.faults.power_cut_after = 1 + cut / 2 % 5;
      RunUntilCut(work, 0);
    }
    device_.reset();
    config_.faults = {};
    Reopen();
    CheckAndCarryOn(work, After::kPowerCut);
  }
  EXPECT_GT(counters().erases, 1U);
  EXPECT_LT(cut - (counters().programs + counters().erases + 1), SweepStride());
}

TEST_P(EveryFtl, SurvivesOnePowerCutAfterAnother) {
  CreateUsed();
  std::mt19937 random(3);
  for (int round = 0; round < 150; ++round) {
    SCOPED_TRACE(round);
    config_.faults.power_cut_after = 1 + random() % (round % 50 < 25 ? 4 : 60);
    ASSERT_TRUE(RunUntilCut(work_, 1000));
    work_.expected.LosePower();
    if (round % 5 != 0) continue;
    config_.faults = {};
    Reopen();
    work_.expected.Check(*device_, After::kPowerCut);
  }
}

TEST_P(EveryFtlCrash, AKillBetweenOrWithinWritesToTheHostLosesNothing) {
  const std::string used = CreateUsed();
  HostDisk disk;
  ForEachMoment(disk, [&](std::size_t event, const Workload& work) {
    Restore(disk.AfterKill(used, event));
    EXPECT_FALSE(device_->lost_power_before_open());
    CheckAndCarryOn(work, After::kKill);
  });
}

TEST_P(EveryFtl, ACrashOfTheHostLosesNothingThatWasSynced) {
  const std::string used = CreateUsed();
  HostDisk disk;
  config_.host_sync = true;
  std::mt19937 random(4);
  ForEachMoment(disk, [&](std::size_t event, const Workload& work) {
    Restore(Rebooted(disk.AfterCrash(used, event, random)));
    if (event % 2 == 0) Reopen();
    CheckAndCarryOn(work, After::kPowerCut);
  });
}

TEST_P(EveryFtl, AFullHostDiskIsReportedAndWorkGoesOnOnceThereIsRoom) {
  CreateUsed();
  Reopen();
  HostDisk disk;
  disk.recording = false;
  for (std::size_t writes = 0; writes < 150; ++writes) {
    disk.writes_until_full = writes;
    ASSERT_THAT([&] { work_.Run(*device_, 1000); }, FailsWith(ErrorKind::kFull, "No space"));
    work_.expected.Check(*device_);
    disk.writes_until_full.reset();
  }
  Reopen();
  CheckAndCarryOn(work_, After::kClose);
}

TEST_P(EveryFtl, RetiresBlocksThatFailAndKeepsTheirData) {
  config_.spare = 0.6;
  config_.faults = {.bad_blocks = 0.1, .program_failures = 0.002, .erase_failures = 0.004};
  Create();
  const std::uint32_t from_factory = device_->stats().bad_blocks;
  EXPECT_EQ(from_factory, device_->config().chip.blocks / 10);
  while (device_->stats().bad_blocks < from_factory + 20) work_.Run(*device_, 10);
  config_.faults = {};
  device_->Flush();
  const std::uint32_t bad = device_->stats().bad_blocks;
  Reopen();
  work_.expected.Check(*device_);
  work_.Run(*device_, 1000);
  EXPECT_EQ(device_->stats().bad_blocks, bad);
  for (const BlockStats& block : device_->blocks())
    EXPECT_FALSE(block.bad && block.valid_pages > 0);
}

TEST_P(EveryFtl, AWornOutDeviceIsReadOnlyWithItsDataIntact) {
  config_.chip.endurance = 6;
  Create();
  ASSERT_THAT([&] { work_.Run(*device_, 100'000); }, FailsWith(ErrorKind::kReadOnly, "worn out"));
  work_.expected.Check(*device_);
  Reopen();
  // It could no longer store its trims.
  work_.expected.Check(*device_, After::kKill);
  device_->Verify();
  EXPECT_TRUE(device_->stats().worn_out);
  EXPECT_THAT([&] { Put(*device_, 0); }, FailsWith(ErrorKind::kReadOnly, "worn out"));
  for (const BlockStats& block : device_->blocks()) EXPECT_EQ(block.bad, block.erases == 6);
}

TEST_P(EveryFtl, AgeingKeepsTheContents) {
  Create();
  work_.Run(*device_, 300);
  device_->Age(1);
  EXPECT_GE(counters().erases, device_->config().chip.blocks);
  work_.expected.Check(*device_);
}

INSTANTIATE_TEST_SUITE_P(Nand, EveryFtl, ::testing::ValuesIn(FtlVariants()), VariantName);
INSTANTIATE_TEST_SUITE_P(Nand, EveryFtlCrash, ::testing::ValuesIn(FtlVariants()), VariantName);

}  // namespace
}  // namespace flashbuf::testing
