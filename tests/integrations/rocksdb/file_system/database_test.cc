#include <rocksdb/statistics.h>
#include <rocksdb/utilities/checkpoint.h>
#include <rocksdb/write_batch.h>

#include <random>
#include <thread>

#include "integrations/rocksdb/mounted_image.h"
#include "tests/integrations/rocksdb/file_system/image_db.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {
namespace {

constexpr int kFamilies = 3;
using FamilyRows = std::array<Rows, kFamilies>;

// Works on keys of its own, so that it knows what each must hold whatever the other threads do.
void RunRandomClient(ImageDb& image, int client, std::uint64_t seed, FamilyRows& model) {
  std::mt19937_64 random(seed);
  for (int step = 0; step < 600; ++step) {
    const std::size_t index = random() % kFamilies;
    rocksdb::ColumnFamilyHandle* family = image.families[index];
    Rows& rows = model.at(index);
    const std::string key = std::to_string(random() % 300) + "/" + std::to_string(client);
    const std::uint64_t choice = random() % 200;
    if (choice < 110) {
      rows[key] = std::to_string(random()) + std::string(random() % 1500, 'v');
      rocksdb::WriteOptions options;
      options.sync = choice == 0;
      ASSERT_TRUE(Ok(image.db->Put(options, family, key, rows[key])));
    } else if (choice < 130) {
      rows.erase(key);
      ASSERT_TRUE(Ok(image.db->Delete({}, family, key)));
    } else if (choice < 198) {
      std::string value;
      const rocksdb::Status status = image.db->Get({}, family, key, &value);
      ASSERT_TRUE(rows.contains(key) ? status.ok() && value == rows[key] : status.IsNotFound())
          << key << ": " << status.ToString();
    } else if (choice == 198) {
      ASSERT_TRUE(Ok(image.db->SyncWAL()));
    } else {
      ASSERT_TRUE(Ok(image.db->CompactRange({}, family, nullptr, nullptr)));
    }
  }
}

void ExpectRows(const ImageDb& image, const std::array<FamilyRows, 4>& models) {
  for (std::size_t family = 0; family < kFamilies; ++family) {
    Rows expected;
    for (const FamilyRows& model : models) {
      expected.insert(model[family].begin(), model[family].end());
    }
    EXPECT_TRUE(image.Scan(family) == expected) << family;
  }
}

TEST(RocksDatabaseThreads, ARandomWorkloadMatchesAModelAndSoDoItsCheckpoints) {
  const TempDir directory;
  const Settings settings = SmallImage("&capacity=32MiB");
  std::array<FamilyRows, 4> models;
  std::vector<std::array<FamilyRows, 4>> checkpoints;
  for (int session = 0; session < 4; ++session) {
    ImageDb image(directory / "disk.nand", settings);
    ASSERT_TRUE(Ok(image.Open("/db", kFamilies)));
    ExpectRows(image, models);
    {
      std::vector<std::jthread> clients;
      clients.reserve(models.size());
      for (int client = 0; client < 4; ++client) {
        clients.emplace_back(RunRandomClient, std::ref(image), client, session * 4 + client,
                             std::ref(models.at(client)));
      }
    }
    rocksdb::Checkpoint* made = nullptr;
    ASSERT_TRUE(Ok(rocksdb::Checkpoint::Create(image.db.get(), &made)));
    const std::unique_ptr<rocksdb::Checkpoint> checkpoint(made);
    ASSERT_TRUE(Ok(checkpoint->CreateCheckpoint("/saved/" + std::to_string(session))));
    checkpoints.push_back(models);
  }
  for (std::size_t session = 0; session < checkpoints.size(); ++session) {
    ImageDb image(directory / "disk.nand", settings);
    image.options.create_if_missing = false;
    ASSERT_TRUE(Ok(image.Open("/saved/" + std::to_string(session), kFamilies)));
    ExpectRows(image, checkpoints[session]);
  }
}

TEST(RocksDatabase, BytesByCauseAgreeWithRocksDbsOwnStatistics) {
  const TempDir directory;
  ImageDb image(directory / "disk.nand", SmallImage());
  const auto statistics = image.options.statistics = rocksdb::CreateDBStatistics();
  image.options.soft_pending_compaction_bytes_limit = 4;  // Compaction is always behind.
  image.options.delayed_write_rate = 1024 * kMiB;
  ASSERT_TRUE(Ok(image.Open()));
  for (int i = 0; i < 2000; ++i) {
    ASSERT_TRUE(Ok(image.db->Put({}, std::to_string(i * 7919 % 1009), std::string(1000, 'v'))));
  }
  ASSERT_TRUE(Ok(image.db->CompactRange({}, nullptr, nullptr)));
  ASSERT_TRUE(Ok(image.db->PauseBackgroundWork()));
  for (const auto& [cause, ticker] : {std::pair{Cause::kLog, rocksdb::WAL_FILE_BYTES},
                                      {Cause::kWriteBack, rocksdb::FLUSH_WRITE_BYTES},
                                      {Cause::kCheckpoint, rocksdb::COMPACT_WRITE_BYTES}}) {
    const auto ours = static_cast<double>(MountedImage::Of(*image.file_system).BytesWritten(cause));
    // RocksDB's counts leave out the log's framing, and take in some of the MANIFEST.
    EXPECT_NEAR(ours / static_cast<double>(statistics->getTickerCount(ticker)), 1, 0.03) << ticker;
  }
}

}  // namespace
}  // namespace flashbuf::testing
