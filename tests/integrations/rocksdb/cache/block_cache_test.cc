// What is our cache's own, and its use by a real database and by db_bench.
#include <flashbuf/pool_model.h>
#include <rocksdb/db.h>
#include <rocksdb/statistics.h>
#include <rocksdb/table.h>
#include <rocksdb/write_buffer_manager.h>

#include <random>

#include "tests/integrations/rocksdb/cache/cache_fixture.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/support/shell.h"

namespace flashbuf::testing {
namespace {

using ::testing::HasSubstr;

// Half of the references go to a tenth of the pages.
std::vector<PageId> SkewedPages(std::uint32_t pages, int count) {
  std::mt19937 random(1);
  std::vector<PageId> trace(count);
  for (PageId& page : trace) page = random() % (random() % 2 == 0 ? pages / 10 : pages);
  return trace;
}

std::uint64_t ModelMisses(const std::string& policy, std::uint32_t frames,
                          const std::vector<PageId>& trace) {
  struct : PageStore {
    void Read(PageId /*page*/, ByteSpan /*out*/) override {}
    void Write(PageId /*page*/, ByteView /*bytes*/, SubpageMask /*subpages*/) override {}
  } store;
  PoolModel model(policy, {.frames = frames, .slots = frames}, store);
  for (const PageId page : trace) model.Access({page});
  return model.stats().misses;
}

std::uint64_t CacheMisses(rocksdb::Cache& cache, const std::vector<PageId>& trace,
                          std::size_t charge) {
  return std::ranges::count_if(
      trace, [&](PageId page) { return !ReadThrough(cache, std::to_string(page), charge); });
}

TEST(BlockCache, TakesItsSizeAndPolicyFromTheSettings) {
  const auto cache = NewBlockCache(Settings::Parse("policy=CFLRU&pool=64MiB"));
  EXPECT_EQ(cache->GetCapacity(), 64 * kMiB);
  EXPECT_THAT(cache->GetPrintableOptions(), HasSubstr("policy : cflru"));
  EXPECT_FALSE(cache->Release(nullptr));
  EXPECT_THAT([] { return NewBlockCache({.policy = "nonesuch"}); },
              FailsWith(ErrorKind::kInvalidArgument, "lru"));
}

TEST(BlockCache, EqualBlocksMissExactlyAsInThePoolModel) {
  constexpr std::size_t kCost = 4096 + 128;
  const std::vector<PageId> trace = SkewedPages(2000, 20'000);
  for (const char* policy : {"lru", "lirs-wsr", "ccf-lru", "fars"}) {
    EXPECT_EQ(CacheMisses(*NewCache(policy, 200 * kCost), trace, 4096),
              ModelMisses(policy, 200, trace))
        << policy;
  }
}

TEST(BlockCache, TheDefaultPolicyDoesAsWellWithEntriesOfAnySize) {
  const std::string policy(kDefaultPolicy);
  const std::vector<PageId> trace = SkewedPages(20'000, 100'000);
  const auto want = static_cast<double>(ModelMisses(policy, 2000, trace));
  for (const std::size_t charge : {10, 500, 65'536, 4 << 20}) {
    const auto cache = NewCache(policy, 2000 * (charge + 128));
    EXPECT_LT(CacheMisses(*cache, trace, charge), 1.02 * want) << charge;
  }
}

TEST(BlockCache, PlaceholdersLeaveThePolicyAsItWas) {
  const std::vector<PageId> trace = SkewedPages(1000, 10'000);
  const auto misses = [&](bool with_placeholders) {
    const auto cache = NewCache("lirs-wsr", RoomFor(100));
    std::uint64_t count = 0;
    for (const PageId page : trace) {
      count += ReadThrough(*cache, std::to_string(page)) ? 0 : 1;
      if (!with_placeholders) continue;
      rocksdb::Cache::Handle* handle = nullptr;
      const std::string key = "placeholder" + std::to_string(cache->NewId());
      EXPECT_TRUE(cache->Insert(key, nullptr, 4096, nullptr, &handle).ok());
      cache->Release(handle, /*erase_if_last_ref=*/true);
    }
    return count;
  };
  EXPECT_EQ(misses(true), misses(false));
}

// A sharded cache keeps nothing that is larger than a shard.
TEST(BlockCache, EntriesNearAShardsSizeAllStay) {
  const auto cache = NewBlockCache({.pool = 64 * kMiB});
  std::vector<PageId> trace(1000);
  for (std::size_t i = 0; i < trace.size(); ++i) trace[i] = i % 50;
  EXPECT_EQ(CacheMisses(*cache, trace, 1100 * kKiB), 50);
}

TEST(BlockCache, AnEntryLargerThanTheCacheEvictsNothing) {
  const auto cache = NewBlockCache({.pool = RoomFor(10)});
  ReadThrough(*cache, "small");
  ReadThrough(*cache, "huge", 11 * kBlock);
  EXPECT_TRUE(cache->Insert("absurd", nullptr, SIZE_MAX, nullptr).IsMemoryLimit());
  EXPECT_TRUE(ReadThrough(*cache, "small"));
  EXPECT_EQ(cache->GetOccupancyCount(), 1);
}

TEST(BlockCache, ServesADatabaseAsBlockCacheRowCacheAndMemoryBudget) {
  const TempDir folder;
  const auto cache = NewBlockCache({.pool = 2 * kMiB});
  rocksdb::BlockBasedTableOptions table;
  table.block_cache = cache;
  table.cache_index_and_filter_blocks = true;
  table.pin_l0_filter_and_index_blocks_in_cache = true;
  rocksdb::Options options;
  options.create_if_missing = true;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.row_cache = NewBlockCache({.pool = 64 * kKiB});
  options.write_buffer_manager = std::make_shared<rocksdb::WriteBufferManager>(kMiB, cache);
  options.statistics = rocksdb::CreateDBStatistics();
  rocksdb::DB* opened = nullptr;
  ASSERT_TRUE(rocksdb::DB::Open(options, folder.path(), &opened).ok());
  std::unique_ptr<rocksdb::DB> db(opened);

  const auto value_of = [](PageId key) { return std::string(400, 'v') + std::to_string(key); };
  for (PageId key = 0; key < 10'000; ++key) {
    ASSERT_TRUE(db->Put({}, std::to_string(key), value_of(key)).ok());
  }
  ASSERT_TRUE(db->CompactRange({}, nullptr, nullptr).ok());
  for (const PageId key : SkewedPages(10'000, 10'000)) {
    std::string value;
    ASSERT_TRUE(db->Get({}, std::to_string(key), &value).ok());
    ASSERT_EQ(value, value_of(key));
  }
  EXPECT_GT(options.statistics->getTickerCount(rocksdb::BLOCK_CACHE_DATA_HIT), 3000);
  EXPECT_GT(options.statistics->getTickerCount(rocksdb::ROW_CACHE_HIT), 0);
  EXPECT_LE(cache->GetUsage(), cache->GetCapacity());
  std::string entries;
  EXPECT_TRUE(db->GetProperty(rocksdb::DB::Properties::kBlockCacheEntryStats, &entries));
  EXPECT_THAT(entries, HasSubstr("FlashbufCache"));
  db.reset();
  options.write_buffer_manager.reset();
  EXPECT_EQ(cache->GetPinnedUsage(), 0);
}

Outcome RunDbBench(const TempDir& folder, const std::string& settings) {
  WriteFile(folder / "flashbuf.toml", settings);
  return RunProgram(
      {"env", "LD_PRELOAD=" + BuildPath("libflashbuf_rocksdb.so").string(),
       "FLASHBUF_CONFIG=" + (folder / "flashbuf.toml").string(), "db_bench", "--cache_size=0",
       "--options_file=" + SourcePath("integrations/examples/db_bench_options.ini").string(),
       "--db=" + (folder / "db").string(), "--num=5000", "--statistics",
       "--benchmarks=fillseq,flush,readrandom"});
}

TEST(BlockCacheInDbBench, DbBenchUsesItThroughTheExampleOptionsFile) {
  const TempDir folder;
  const Outcome outcome = RunDbBench(folder, "policy = 'lru-wsr'\npool = '3MiB'\n");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.out, HasSubstr("5000 of 5000 found"));
  EXPECT_THAT(outcome.out, ::testing::ContainsRegex("cache.data.hit COUNT : 4[0-9][0-9][0-9]"));
  const std::string log = ReadFile(folder / "db" / "LOG");
  EXPECT_THAT(log, HasSubstr("capacity : 3145728"));
  EXPECT_THAT(log, HasSubstr("policy : lru-wsr"));
}

TEST(BlockCacheInDbBench, DbBenchReportsAWrongSetting) {
  const TempDir folder;
  const Outcome outcome = RunDbBench(folder, "policy = 'nonesuch'\n");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("nonesuch"));
}

}  // namespace
}  // namespace flashbuf::testing
