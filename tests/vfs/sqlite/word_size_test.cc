// What goes wrong where size_t and pointers have 32 bits.
#include "base/byte_io.h"
#include "base/lazy_memory.h"
#include "tests/vfs/commit/open_file.h"
#include "tests/vfs/sqlite/fixture.h"
#include "vfs/sqlite/memory_journal.h"

namespace flashbuf::testing {
namespace {

constexpr bool kHas32Bits = sizeof(void*) == 4;
constexpr const char* kPoolIsTooLarge = "32-bit address space: choose a smaller pool";

// The database is sparse: its header claims pages up to 4 GiB, so that new ones lie beyond.
TEST(WordSize, ADatabaseInAnImageGrowsPastFourGibibytes) {
  const TempDir dir;
  OpenStock(dir / "start").Execute("CREATE TABLE first(x)");
  const std::string start = ReadFile(dir / "start").replace(28, 4, "\x00\x0f\xff\xf0", 4);
  {
    const Store store = OpenStore(dir / "db", Settings::Parse("capacity=8g&host_sync=off"),
                                  Access::kReadWrite, IfMissing::kCreate);
    const auto file = store.volume->Open(store.database, IfMissing::kFail);
    file->Write(0, AsBytes(start), {});
    file->Allocate(0xffff0 * std::uint64_t{4096});
    file->Sync();
  }
  ASSERT_EQ(kDied, InChild([&] {
              sql::Database ours = OpenOurs(dir / "db", "pool=64k");
              ours.Execute("CREATE TABLE t(k INTEGER PRIMARY KEY, v);" +
                           ForEachNumber(2000, "INSERT INTO t SELECT i, noise(i, 200)") +
                           "UPDATE t SET v = noise(-k, 200) WHERE k % 100 = 0");
              Die();
            }));
  sql::Database ours = OpenOurs(dir / "db");
  EXPECT_GT(ours.Integer("PRAGMA page_count") * 4096, 4 * kGiB);
  EXPECT_EQ(ours.Integer("SELECT count(*) FROM t WHERE v = noise(iif(k % 100, k, -k), 200)"), 2000);
}

// Its spare areas alone, of 32 bytes each, pass 4 GiB.
TEST(WordSize, AnImageHasRoomForEveryPartOfAHugeChip) {
  const TempDir dir;
  OpenOurs(dir / "db", "capacity=500g&ftl=block").Execute("CREATE TABLE t(x)");
  sql::Database ours = OpenOurs(dir / "db");
  const std::int64_t pages = ours.Integer("SELECT count(*) FROM flashbuf_blocks") * 64;
  ASSERT_GT(pages * 32, 4 * kGiB);
  EXPECT_GT(std::filesystem::file_size(dir / "db"), pages * (4096 + 32));
}

TEST(WordSize, AJournalGrowsPastFourGibibytes) {
  const TempDir dir;
  OpenLoggedFile open(dir / "db", "backend=file");
  const Bytes page(64 * kKiB, std::byte{7});
  open.file.Write(0, page);
  open.Commit();

  // Each record is the page's number, the page, and for a checksum its own place.
  sqlite::MemoryJournal journal(open.file);
  const std::uint64_t record = page.size() + 8;
  const auto last = static_cast<std::uint32_t>(4 * kGiB / page.size() + 100);
  for (std::uint32_t place = 0; place <= last; ++place) {
    journal.Write(place * record, AsBytes({"\0\0\0\1", 4}));
    journal.Write(place * record + 4, page);
    journal.Write(place * record + 4 + page.size(), std::as_bytes(std::span(&place, 1)));
  }
  for (const std::uint32_t place : {0U, 50U, last - 101, last}) {
    Bytes read(page.size() + 4);
    ASSERT_EQ(journal.Read(place * record + 4, read), read.size());
    EXPECT_EQ(LoadLittle<std::uint32_t>(&read[page.size()]), place);
    read.resize(page.size());
    EXPECT_EQ(read, page);
  }
}

FLASHBUF_IN_MODES(AddressSpace, AloneModes());

TEST_P(AddressSpace, APoolOfFourGibibytesNeedsSixtyFourBits) {
  Open().Execute("CREATE TABLE t(x); INSERT INTO t VALUES(1)");
  const auto insert = [&] {
    OpenOurs(dir_ / "db", GetParam().keys + "&pool=4g").Execute("INSERT INTO t VALUES(2)");
  };
  if (kHas32Bits) {
    EXPECT_THROW(insert(), sql::Failure);
    EXPECT_THAT(flashbuf_sqlite_last_error(), ::testing::HasSubstr(kPoolIsTooLarge));
  } else {
    insert();
  }
  EXPECT_EQ(Open().Integer("SELECT count(*) FROM t"), kHas32Bits ? 1 : 2);
}

TEST(WordSize, PoolsLeaveTheProgramRoomAndDatabasesWithoutOneStayStock) {
  constexpr int kDatabases = 70;  // Their pools come to more than 4 GiB.
  const TempDir dir;
  std::vector<sql::Database> open;
  int buffering = 0;
  for (int i = 0; i < kDatabases; ++i) {
    sql::Database& database =
        open.emplace_back(OpenOurs(dir / std::to_string(i), "backend=file&pool=64m"));
    database.Execute("PRAGMA synchronous=OFF; PRAGMA journal_mode=WAL; CREATE TABLE t(x)");
    for (int row = 0; row < 40; ++row) database.Execute("INSERT INTO t VALUES(1)");
    buffering += IsBuffering(database) ? 1 : 0;
  }
  EXPECT_GT(buffering, 8);
  EXPECT_EQ(buffering < kDatabases, kHas32Bits);
  EXPECT_NO_THROW(LazyMemory(128 * kMiB, 1));
  for (sql::Database& database : open) EXPECT_EQ(database.Integer("SELECT sum(x) FROM t"), 40);
}

}  // namespace
}  // namespace flashbuf::testing
