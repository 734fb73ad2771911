#include <rocksdb/write_batch.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <random>
#include <thread>

#include "tests/integrations/rocksdb/file_system/image_db.h"
#include "tests/support/child.h"
#include "tests/support/paths.h"
#include "tests/support/sweep.h"

namespace flashbuf::testing {
namespace {

// Write number `n`, from 1, changes one of a few keys, and records its own number.
std::pair<std::string, std::string> NumberedRow(std::uint64_t n) {
  return {std::to_string(n * 37 % 101), std::to_string(n) + std::string(n * 131 % 3000, 'v')};
}

rocksdb::Status WriteNumbered(rocksdb::DB& db, std::uint64_t n, bool sync) {
  rocksdb::WriteBatch batch;
  const auto [key, value] = NumberedRow(n);
  EXPECT_TRUE(Ok(batch.Put(key, value)));
  EXPECT_TRUE(Ok(batch.Put("last", std::to_string(n))));
  rocksdb::WriteOptions options;
  options.sync = sync;
  return db.Write(options, &batch);
}

// Expects the database to hold exactly the writes up to some number, and returns that.
std::uint64_t ExpectPrefix(const std::filesystem::path& path) {
  ImageDb image(path, SmallImage());
  const rocksdb::Status status = image.Open();
  EXPECT_TRUE(Ok(status));
  if (!status.ok()) return 0;
  Rows rows = image.Scan();
  const std::uint64_t last = rows.contains("last") ? std::stoull(rows["last"]) : 0;
  rows.erase("last");
  Rows expected;
  for (std::uint64_t n = last; n > 0 && expected.size() < 101; --n) expected.insert(NumberedRow(n));
  EXPECT_TRUE(rows == expected) << last;
  return last;
}

// RocksDB rests for a second after each background job that fails.
class ImpatientEnv final : public rocksdb::EnvWrapper {
 public:
  explicit ImpatientEnv(std::unique_ptr<Env> env) : EnvWrapper(std::move(env)) {
    file_system_ = target()->GetFileSystem();
  }
  void SleepForMicroseconds(int) override { std::this_thread::yield(); }
};

// Leaves every erase block half full, so that making room means copying.
void MakeUsedImage(const std::filesystem::path& path) {
  const auto file_system = NewFileSystem(path, SmallImage("&capacity=2MiB&pages_per_block=4"));
  std::array<std::unique_ptr<rocksdb::FSWritableFile>, 2> files;
  ASSERT_TRUE(Ok(file_system->NewWritableFile("/kept", {}, &files[0], nullptr)));
  ASSERT_TRUE(Ok(file_system->NewWritableFile("/deleted", {}, &files[1], nullptr)));
  for (std::size_t page = 0; page < 440; ++page) {
    ASSERT_TRUE(Ok(files.at(page % 2)->Append(std::string(4096, 'u'), {}, nullptr)));
    ASSERT_TRUE(Ok(files.at(page % 2)->Sync({}, nullptr)));
  }
  ASSERT_TRUE(Ok(file_system->DeleteFile("/deleted", {}, nullptr)));
}

// Covers creation, flushes, compactions, collection, closing, and recovery from the log.
void SweepRocksPowerCuts(std::uint64_t stride) {
  const TempDir directory;
  const auto path = directory / "disk.nand";
  MakeUsedImage(directory / "used.nand");
  for (std::uint64_t cut = 1;; cut += stride) {
    std::filesystem::remove(path);
    std::filesystem::copy_file(directory / "used.nand", path);
    Settings settings = SmallImage();
    settings.device.faults = {.power_cut_after = cut, .seed = cut};
    std::uint64_t tried = 0;
    std::uint64_t synced = 0;
    DeviceCounters counters;
    {
      ImageDb image(path, settings);
      image.env = std::make_unique<ImpatientEnv>(std::move(image.env));
      image.options.env = image.env.get();
      image.options.info_log_level = rocksdb::HEADER_LEVEL;
      const auto reopen = [&] {
        image.Close();
        return image.Open();
      };
      for (rocksdb::Status status = image.Open(); status.ok() && tried < 200;) {
        const bool sync = ++tried % 7 == 0;
        status = WriteNumbered(*image.db, tried, sync);
        if (status.ok() && sync) synced = tried;
        if (status.ok() && tried == 150) status = reopen();
      }
      image.Close();
      counters = FileSystemStats(*image.file_system).device.counters;
    }
    const std::uint64_t last = ExpectPrefix(path);
    ASSERT_TRUE(synced <= last && last <= tried) << "cut " << cut << " left " << last;
    if (cut > counters.programs + counters.erases + 200) {  // The unmount has been covered too.
      EXPECT_EQ(last, 200U);
      EXPECT_GT(counters.programs_by_cause[static_cast<std::size_t>(Cause::kCollection)], 0U);
      ::testing::Test::RecordProperty("last_cut", static_cast<int>(cut));
      return;
    }
  }
}

TEST(RocksCrash, APowerCutAtAnyStepLeavesAPrefixWithEverySyncedWrite) {
  SweepRocksPowerCuts(SweepStride());
}

// RocksDB's threads do not survive a fork, so the parent leaves all use of it to children.
void KillWritersAndExit() {
  auto* returned =
      new (::mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0))
          std::atomic<std::uint64_t>(0);
  {
    const TempDir directory;
    const auto path = directory / "disk.nand";
    std::mt19937 random(1);
    for (int round = 0; round < 30 && !::testing::Test::HasFailure(); ++round) {
      const std::uint64_t goal = *returned + 1 + random() % 400;
      const auto write = [&] {
        const std::uint64_t last = ExpectPrefix(path);
        if (last < *returned || ::testing::Test::HasFailure()) return;
        ImageDb image(path, SmallImage());
        if (!image.Open().ok()) return;
        for (std::uint64_t n = last + 1; WriteNumbered(*image.db, n, false).ok(); ++n) {
          *returned = n;
        }
      };
      const pid_t child = StartChild([&] {
        write();  // Which returns only if something is wrong.
        std::fflush(stdout);
        ::_exit(1);
      });
      for (siginfo_t ended{}; *returned < goal && ended.si_pid == 0;) {
        std::this_thread::sleep_for(std::chrono::microseconds(100));
        ::waitid(P_PID, child, &ended, WEXITED | WNOHANG | WNOWAIT);
      }
      ::kill(child, SIGKILL);
      EXPECT_EQ(WaitForChild(child), kDied) << round;
    }
    EXPECT_GE(ExpectPrefix(path), returned->load());
  }
  std::exit(::testing::Test::HasFailure() ? 1 : 0);
}

TEST(RocksCrash, AKillLosesNoWriteThatReturned) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // A fresh process, in which no database has run.
  EXPECT_EXIT(KillWritersAndExit(), ::testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace flashbuf::testing
