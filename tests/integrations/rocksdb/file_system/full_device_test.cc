#include <rocksdb/listener.h>

#include <condition_variable>
#include <mutex>

#include "tests/integrations/rocksdb/file_system/image_db.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {
namespace {

// A write that RocksDB had stalled comes back as Incomplete, with the cause in its text.
::testing::AssertionResult SaysNoSpace(const rocksdb::Status& status) {
  const bool stalled =
      status.IsIncomplete() && status.ToString().find("No space left") != std::string::npos;
  return ::testing::AssertionResult(status.IsNoSpace() || stalled) << status.ToString();
}

// Counts RocksDB's recoveries from an error.
class Recoveries final : public rocksdb::EventListener {
 public:
  void OnErrorRecoveryEnd(const rocksdb::BackgroundErrorRecoveryInfo& /*info*/) override {
    const std::scoped_lock lock(mutex_);
    ++count_;
    counted_.notify_all();
  }
  [[nodiscard]] int count() {
    const std::scoped_lock lock(mutex_);
    return count_;
  }
  // The test's own time limit ends a wait that is in vain.
  void AwaitMoreThan(int seen) {
    std::unique_lock lock(mutex_);
    counted_.wait(lock, [&] { return count_ > seen; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable counted_;
  int count_ = 0;
};

class RocksFullDevice : public ::testing::Test {
 protected:
  void SetUp() override { Reopen(); }

  void Reopen() {
    image_.reset();
    image_ = std::make_unique<ImageDb>(directory_ / "disk.nand", SmallImage("&capacity=8MiB"));
    image_->options.bgerror_resume_retry_interval = 10'000;
    image_->options.listeners.push_back(recoveries_);
    ASSERT_TRUE(Ok(image_->Open()));
    EXPECT_TRUE(image_->Scan() == acknowledged_);
  }
  void LeaveFree(std::uint64_t bytes) {
    std::uint64_t free = 0;
    ASSERT_TRUE(Ok(image_->env->GetFreeSpace("/", &free)));
    ASSERT_TRUE(Ok(rocksdb::WriteStringToFile(image_->file_system.get(),
                                              std::string(free - bytes, 'b'), "/ballast")));
  }
  void MakeRoom() { ASSERT_TRUE(Ok(image_->env->DeleteFile("/ballast"))); }

  rocksdb::Status Put(std::size_t size = 1000) {
    const std::string key = std::to_string(acknowledged_.size() * 7919 % 100'003);
    const std::string value(size, static_cast<char>('a' + acknowledged_.size() % 26));
    rocksdb::Status status = image_->db->Put({}, key, value);
    if (status.ok()) acknowledged_[key] = value;
    return status;
  }
  void PutUntilFull() {
    rocksdb::Status status;
    while (status.ok()) status = Put();
    EXPECT_TRUE(SaysNoSpace(status));
    EXPECT_TRUE(image_->Scan() == acknowledged_);
  }
  // RocksDB looks for room every few seconds, and until then may take some writes and refuse
  // others. These fill its memtables several times over, so they need it to have recovered.
  void ExpectWritesToResume() {
    const std::size_t goal = acknowledged_.size() + 500;
    while (acknowledged_.size() < goal) {
      const int seen = recoveries_->count();
      const rocksdb::Status status = Put();
      if (status.ok()) continue;
      ASSERT_TRUE(SaysNoSpace(status));
      recoveries_->AwaitMoreThan(seen);
    }
  }

  const TempDir directory_;
  const std::shared_ptr<Recoveries> recoveries_ = std::make_shared<Recoveries>();
  std::unique_ptr<ImageDb> image_;
  Rows acknowledged_;
};

TEST_F(RocksFullDevice, StopsWritesNotReadsUntilThereIsRoom) {
  LeaveFree(2 * kMiB);
  PutUntilFull();
  EXPECT_GT(acknowledged_.size(), 800U);
  MakeRoom();
  ExpectWritesToResume();
  Reopen();
}

TEST_F(RocksFullDevice, WritesResumeThoughItFilledWhileTheWalWasEmpty) {
  LeaveFree(0);
  PutUntilFull();
  MakeRoom();
  ExpectWritesToResume();
  Reopen();
}

TEST_F(RocksFullDevice, AFirstWriteThatCannotFitStopsWritesUntilTheDatabaseIsReopened) {
  // RocksDB hands over the first in one piece, and the second in several.
  for (const std::size_t size : {600 * kKiB, 5 * kMiB}) {
    LeaveFree(size / 2);
    const rocksdb::Status status = Put(size);
    EXPECT_TRUE(status.IsNoSpace());
    EXPECT_NE(status.ToString().find("reopen the database"), std::string::npos)
        << status.ToString();
    MakeRoom();
    EXPECT_TRUE(image_->db->Resume().IsNoSpace());
    EXPECT_TRUE(Put().IsNoSpace());
    Reopen();
    EXPECT_TRUE(Ok(Put()));
    Reopen();
  }
}

TEST_F(RocksFullDevice, WritesResumeAfterALaterWriteThatCannotFit) {
  ASSERT_TRUE(Ok(Put()));
  LeaveFree(2 * kMiB);
  EXPECT_TRUE(Put(5 * kMiB).IsNoSpace());
  MakeRoom();
  ExpectWritesToResume();
  Reopen();
}

}  // namespace
}  // namespace flashbuf::testing
