#include <gtest/gtest.h>

#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/vfs/volume/helpers.h"
#include "tests/vfs/volume/model.h"

namespace flashbuf::testing {
namespace {

TEST(NandVolumeCrash, EveryFtlKeepsTheFilesThroughAPowerCut) {
  for (const FtlInfo& ftl : ListFtls()) {
    for (const std::uint64_t cut : {700, 1501}) {
      SCOPED_TRACE(ftl.name + " " + std::to_string(cut));
      const TempDir directory;
      DeviceConfig config = SmallDevice(512, 160 * kKiB);
      config.ftl = ftl.name;
      config.faults.power_cut_after = cut;
      VolumeModel model(cut, 512);
      const auto run_until_cut = [&] {
        const auto volume = MountImage(directory / "image", config);
        for (int call = 0; call < 100'000; ++call) {
          model.Next()(*volume);
          model.Returned();
        }
      };
      ASSERT_THAT(run_until_cut, FailsWith(ErrorKind::kIo, "power was cut"));
      const auto volume = MountImage(directory / "image");
      EXPECT_EQ(volume->device().config().ftl, ftl.name);
      EXPECT_GT(volume->device().lifetime_stats().counters.erases, 0U);
      EXPECT_TRUE(model.Allows(*volume));
      volume->device().Verify();
    }
  }
}

}  // namespace
}  // namespace flashbuf::testing
