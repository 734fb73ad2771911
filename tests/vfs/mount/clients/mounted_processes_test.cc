// The model of several processes, with its database in a mounted folder.
#include <fcntl.h>

#include "base/host_file.h"
#include "tests/support/program.h"
#include "tests/support/skips.h"
#include "tests/vfs/sqlite/process_model.h"
#include "vfs/sqlite/pacing.h"

namespace flashbuf::testing::processes {
namespace {

namespace fs = std::filesystem;

// `dir_` shows `folder_`. The mount learns of commits with a rollback journal from their syncs.
class Mounted : public Processes {
 protected:
  explicit Mounted(bool is_writer_stock = false)
      : Processes({.is_writer_stock = is_writer_stock, .syncs = true}) {}

  void SetUp() override {
    if (::access("/dev/fuse", R_OK | W_OK) != 0) GTEST_SKIP() << kCannotMount;
    const auto unmounted = IdentityOf(dir_.path());
    daemon_ = StartChild([&] {
      ::prctl(PR_SET_PDEATHSIG, SIGTERM);
      ::execl(BuildPath("flashbuf").c_str(), "flashbuf", "mount", folder_.path().c_str(),
              dir_.path().c_str(), "--foreground", "--pool=64k", "--idle=1s", "--host-sync=off",
              nullptr);
    });
    while (IdentityOf(dir_.path()) == unmounted) {
      if (::waitpid(daemon_, nullptr, WNOHANG) != 0) {
        daemon_ = 0;
        FAIL() << "it did not mount";
      }
      std::this_thread::sleep_for(2ms);
    }
  }
  void TearDown() override {
    if (writer_ > 0) EndWriter();
    if (daemon_ > 0) Unmount();
  }

  void Unmount() {
    EXPECT_EQ(RunProgram({"fusermount3", "-u", "-z", dir_.path()}).status, 0);
    EXPECT_EQ(WaitForChild(std::exchange(daemon_, 0)), 0);
  }
  void FinishWithAPlainFile() {
    Finish();
    Unmount();
    EXPECT_FALSE(fs::exists(real_log()));
    CheckAll(OpenStock(folder_ / "db"));
  }
  [[nodiscard]] fs::path real_log() const { return folder_ / "db-flashlog"; }
  [[nodiscard]] std::int64_t HandOversOfMount() const {
    const nlohmann::json status = FlashbufJson("status");
    for (const nlohmann::json& one : status["results"]) {
      if (one["file"] == fs::canonical(folder_ / "db").string())
        return one["sharing"]["hand_overs"];
    }
    return 0;
  }

  const TempDir folder_;
  pid_t daemon_ = 0;
};

class MountedWithStockWriter : public Mounted {
 protected:
  MountedWithStockWriter() : Mounted(/*is_writer_stock=*/true) {}

  // A shorter spell would make the mount slower to take over again.
  void DisturbForASpell() {
    if (!AwaitWriter([&] { return fs::exists(real_log()); })) return;
    const auto enough = board_.acknowledged[kWriter] +
                        static_cast<std::int64_t>(sqlite::Pacing::kCommitsThatRepay) + 2;
    while ((board_.acknowledged[kWriter] < enough || !HasEverythingHappened()) && !HasFailure()) {
      Disturb();
    }
  }

  void EndTheLog(std::int64_t turn) {
    if (!AwaitWriter([&] { return fs::exists(real_log()); })) return;
    const HostFile old_log(real_log(), O_PATH);
    const auto has_ended = [&] { return IdentityOf(real_log()) != old_log.Identity(); };
    if (turn % 10 == 3) {
      WhileWriterPauses([&] { Await(has_ended); });  // By --idle, which takes a second or two.
    } else if (turn % 3 == 0) {
      BesideAGuest([&] {
        fs::permissions(path(), fs::status(path()).permissions() ^ fs::perms::group_write);
      });
    } else if (turn % 3 == 1) {
      BesideAGuest([&] {
        fs::create_hard_link(path(), dir_ / "other");
        fs::remove(dir_ / "other");
      });
    } else {
      WhileWriterPauses([&] {
        fs::rename(path(), dir_ / "other");
        fs::rename(dir_ / "other", path());
      });
    }
    EXPECT_TRUE(has_ended()) << "turn " << turn;
    ++board_.hand_overs;
  }

 private:
  void BesideAGuest(const std::function<void()>& action) {
    const pid_t guest = StartGuest(/*may_be_stock=*/true);
    model_.Dawdle(10ms);
    action();
    EXPECT_EQ(WaitForChild(guest), kDied);
  }
};

FLASHBUF_IN_MODES_OF(MountedWithStockWriter, StockOnAMount, SharedModes());

TEST_P(StockOnAMount, LosesNoCommitAsTheMountTakesOverAndStepsAside) {
  Start();
  for (std::int64_t turn = 0; turn < HandOversWanted(8) && !HasFailure(); ++turn) {
    DisturbForASpell();
    if (!HasFailure()) EndTheLog(turn);
  }
  FinishWithAPlainFile();
}

// The mount is the first to buffer, and must make way for the writer's own log.
FLASHBUF_IN_MODES_OF(Mounted, VfsOnAMount, SharedModes());

TEST_P(VfsOnAMount, LosesNoCommitAndGetsNoErrorThatStockWouldNot) {
  Start();
  ProvokeHandOvers(HandOversWanted(20));
  EXPECT_GT(HandOversOfMount(), 0);
  FinishWithAPlainFile();
}

}  // namespace
}  // namespace flashbuf::testing::processes
