#include <rocksdb/convenience.h>

#include <random>
#include <thread>

#include "tests/integrations/rocksdb/file_system/image_db.h"
#include "tests/support/child.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

class RocksFileSystem : public ::testing::Test {
 protected:
  void Mount(const std::string& more = "") {
    fs_.reset();
    fs_ = NewFileSystem(image_, SmallImage(more));
  }
  // Does `work` on the image in a process that is then killed.
  void InKilledProcess(const std::function<void()>& work) {
    fs_.reset();
    const int status = InChild([&] {
      Mount();
      work();
    });
    ASSERT_EQ(status, kDied);
    Mount();
  }
  std::unique_ptr<rocksdb::FSWritableFile> Write(const std::string& path, const std::string& text) {
    std::unique_ptr<rocksdb::FSWritableFile> file;
    EXPECT_TRUE(Ok(fs_->NewWritableFile(path, {}, &file, nullptr)));
    EXPECT_TRUE(Ok(file->Append(text, {}, nullptr)));
    EXPECT_TRUE(Ok(file->Flush({}, nullptr)));
    return file;
  }
  std::string Read(const std::string& path) {
    std::string text;
    EXPECT_TRUE(Ok(rocksdb::ReadFileToString(fs_.get(), path, &text)));
    std::uint64_t size = 0;
    EXPECT_TRUE(Ok(fs_->GetFileSize(path, {}, &size, nullptr)));
    EXPECT_EQ(text.size(), size);
    return text;
  }
  std::vector<std::string> Children(const std::string& path) {
    std::vector<std::string> names{"left over"};
    EXPECT_TRUE(Ok(fs_->GetChildren(path, {}, &names, nullptr)));
    return names;
  }
  std::uint64_t FreeSpace() {
    std::uint64_t bytes = 0;
    EXPECT_TRUE(Ok(fs_->GetFreeSpace("/", {}, &bytes, nullptr)));
    return bytes;
  }

  const TempDir directory_;
  const std::filesystem::path image_ = directory_ / "disk.nand";
  std::shared_ptr<rocksdb::FileSystem> fs_ = NewFileSystem(image_, SmallImage());
};

TEST_F(RocksFileSystem, AnUnsyncedRenameLeavesOnlyTheNewName) {
  Write("/old", "text");
  ASSERT_TRUE(Ok(fs_->RenameFile("/old", "/new", {}, nullptr)));
  Mount();
  EXPECT_THAT(Children("/"), ElementsAre("new"));
  InKilledProcess([&] { fs_->RenameFile("/new", "/newer", {}, nullptr).PermitUncheckedError(); });
  EXPECT_THAT(Children("/"), ElementsAre("newer"));
  EXPECT_EQ(Read("/newer"), "text");
}

TEST_F(RocksFileSystem, SyncingOneFileDoesNotMakeAnotherLongerThanItsDurableData) {
  const std::string synced(5000, 's');
  for (int cut = 1; cut < 30; ++cut) {
    Mount();
    Write("/a", synced);
    Mount("&power_cut_after=" + std::to_string(cut) + "&fault_seed=" + std::to_string(cut));
    std::unique_ptr<rocksdb::FSWritableFile> a;
    ASSERT_TRUE(Ok(fs_->ReopenWritableFile("/a", {}, &a, nullptr)));
    ASSERT_TRUE(Ok(a->Append(std::string(50000, 'a'), {}, nullptr)));
    std::unique_ptr<rocksdb::FSWritableFile> b;
    rocksdb::IOStatus status = fs_->ReopenWritableFile("/b", {}, &b, nullptr);
    while (status.ok() && (status = b->Append("b", {}, nullptr)).ok()) {
      status = b->Sync({}, nullptr);
    }
    EXPECT_THAT(status.ToString(), HasSubstr("power"));
    a.reset();
    b.reset();
    Mount();
    EXPECT_EQ(Read("/a"), synced) << cut;
  }
}

TEST_F(RocksFileSystem, AWriterDroppedWithoutCloseLeavesAWholeFile) {
  const std::string text(10001, 't');
  Write("/dropped", text);
  InKilledProcess([&] { std::ignore = Write("/killed", text).release(); });
  EXPECT_THAT(Children("/"), ElementsAre("dropped", "killed"));
  EXPECT_EQ(Read("/dropped"), text);
  EXPECT_EQ(Read("/killed"), text);
}

TEST_F(RocksFileSystem, DirectoriesAndMissingPathsBehaveAsRocksDbExpects) {
  ASSERT_TRUE(Ok(fs_->CreateDir("/var/db/", {}, nullptr)));
  EXPECT_TRUE(fs_->CreateDir("/var/db", {}, nullptr).IsIOError());
  EXPECT_TRUE(Ok(fs_->CreateDirIfMissing("var/db", {}, nullptr)));
  Write("/var/db/file", "");
  EXPECT_THAT(Children("/var/db/"), ElementsAre("file"));
  EXPECT_THAT(Children("/var/db"), ElementsAre("file"));
  EXPECT_TRUE(fs_->DeleteDir("/var/db", {}, nullptr).IsIOError());

  std::vector<std::string> names{"left over"};
  std::uint64_t size = 0;
  std::unique_ptr<rocksdb::FSSequentialFile> file;
  EXPECT_TRUE(fs_->FileExists("/none", {}, nullptr).IsNotFound());
  EXPECT_TRUE(fs_->GetChildren("/none", {}, &names, nullptr).IsNotFound());
  EXPECT_TRUE(names.empty());
  EXPECT_TRUE(fs_->GetFileSize("/none", {}, &size, nullptr).IsPathNotFound());
  EXPECT_TRUE(fs_->DeleteFile("/none", {}, nullptr).IsPathNotFound());
  EXPECT_TRUE(fs_->NewSequentialFile("/none", {}, &file, nullptr).IsPathNotFound());
}

TEST_F(RocksFileSystem, ALockIsHeldOnceAndDiesWithTheProcess) {
  rocksdb::FileLock* lock = nullptr;
  rocksdb::FileLock* second = nullptr;
  InKilledProcess([&] { fs_->LockFile("/LOCK", {}, &lock, nullptr).PermitUncheckedError(); });
  ASSERT_TRUE(Ok(fs_->LockFile("/LOCK", {}, &lock, nullptr)));
  EXPECT_FALSE(fs_->LockFile("LOCK", {}, &second, nullptr).ok());
  ASSERT_TRUE(Ok(fs_->UnlockFile(lock, {}, nullptr)));
  EXPECT_TRUE(Ok(fs_->LockFile("/LOCK", {}, &second, nullptr)));
}

TEST_F(RocksFileSystem, NoSpaceComesOnlyWhenNoPageIsFree) {
  std::vector<std::unique_ptr<rocksdb::FSWritableFile>> files(20);
  for (std::size_t i = 0; i < files.size(); ++i) files[i] = Write("/" + std::to_string(i), "");
  const std::uint64_t pages = FreeSpace() / 4096;
  constexpr std::uint64_t kKeptForNewWals = 16;
  EXPECT_GT(pages + kKeptForNewWals, 4096 * 99 / 100U);
  const std::string page(4096, 'p');
  for (std::uint64_t i = 0; i < pages; ++i) {
    ASSERT_TRUE(Ok(files[i % files.size()]->Append(page, {}, nullptr)));
  }
  EXPECT_TRUE(files[0]->Append(page, {}, nullptr).IsNoSpace());
  files.pop_back();
  ASSERT_TRUE(Ok(fs_->DeleteFile("/19", {}, nullptr)));
  EXPECT_TRUE(Ok(files[0]->Append(page, {}, nullptr)));
}

TEST_F(RocksFileSystem, ADeletedFileGoesWithItsLastLinkAndHandleAndIsNeverProgrammed) {
  const std::uint64_t empty = FreeSpace();
  Write("/1.log", std::string(100 * 4096, 'w'));
  ASSERT_TRUE(Ok(fs_->LinkFile("/1.log", "/link", {}, nullptr)));
  std::unique_ptr<rocksdb::FSRandomAccessFile> reader;
  ASSERT_TRUE(Ok(fs_->NewRandomAccessFile("/link", {}, &reader, nullptr)));
  for (const char* path : {"/1.log", "/link"}) ASSERT_TRUE(Ok(fs_->DeleteFile(path, {}, nullptr)));
  EXPECT_EQ(FreeSpace(), empty - 100 * 4096);
  reader.reset();
  EXPECT_EQ(FreeSpace(), empty);
  Write("/2.sst", std::string(1000 * 4096, 's'));  // Enough to empty the device's cache.
  const auto programs = FileSystemStats(*fs_).device.counters.programs_by_cause;
  EXPECT_EQ(programs[static_cast<std::size_t>(Cause::kLog)], 0U);
}

TEST_F(RocksFileSystem, CachedReadsFollowEveryKindOfChange) {
  std::string expected(10000, 'a');
  auto writer = Write("/file", expected);
  std::unique_ptr<rocksdb::FSRandomAccessFile> reader;
  ASSERT_TRUE(Ok(fs_->NewRandomAccessFile("/file", {}, &reader, nullptr)));
  const auto read = [&] {
    std::string scratch(100000, '?');
    rocksdb::Slice result;
    EXPECT_TRUE(Ok(reader->Read(1, scratch.size(), {}, &result, scratch.data(), nullptr)));
    EXPECT_EQ(result.data(), scratch.data());
    return result.ToString();
  };
  EXPECT_EQ(read(), expected.substr(1));
  EXPECT_EQ(read(), expected.substr(1));
  EXPECT_EQ(FileSystemStats(*fs_).pool.hit_ratio(), 0.5);

  ASSERT_TRUE(Ok(writer->Truncate(5000, {}, nullptr)));
  ASSERT_TRUE(Ok(writer->Append(std::string(9000, 'b'), {}, nullptr)));
  expected = std::string(5000, 'a') + std::string(9000, 'b');
  EXPECT_EQ(read(), expected.substr(1));

  std::unique_ptr<rocksdb::FSRandomRWFile> patcher;
  ASSERT_TRUE(Ok(fs_->NewRandomRWFile("/file", {}, &patcher, nullptr)));
  ASSERT_TRUE(Ok(patcher->Write(4095, "cc", {}, nullptr)));
  EXPECT_EQ(read(), expected.replace(4095, 2, "cc").substr(1));

  Write("/file", std::string(9000, 'd'));
  EXPECT_EQ(read(), std::string(8999, 'd'));
}

TEST_F(RocksFileSystem, ADamagedPageIsCorruptionNotData) {
  Write("/file", std::string(4096, 'd'));
  fs_.reset();
  std::string bytes = ReadFile(image_);
  const std::string run(4096, 'd');
  for (auto at = bytes.find(run); at != std::string::npos; at = bytes.find(run, at))
    bytes[at] = 'e';
  WriteFile(image_, bytes);
  Mount();
  std::string text;
  EXPECT_TRUE(rocksdb::ReadFileToString(fs_.get(), "/file", &text).IsCorruption());
  EXPECT_EQ(text, "");
}

// Logs come and go while the tables written between them stay. Mixed in one erase block, the tables
// have to be copied before the logs' pages can be used again.
TEST_F(RocksFileSystem, HintsKeepLifetimesInSeparateEraseBlocks) {
  const auto copies_with = [&](const std::string& io) {
    fs_.reset();
    std::filesystem::remove(image_);
    Mount("&io=" + io);
    const auto table = Write("/1.sst", "");
    table->SetWriteLifeTimeHint(rocksdb::Env::WLTH_EXTREME);
    const std::string pages(4 * 4096, 'p');
    for (int round = 0; round < 30; ++round) {
      const auto log = Write("/2.log", "");
      log->SetWriteLifeTimeHint(rocksdb::Env::WLTH_SHORT);
      for (int turn = 0; turn < 50; ++turn) {
        rocksdb::FSWritableFile& file = turn % 2 == 0 ? *log : *table;
        EXPECT_TRUE(Ok(file.Append(pages, {}, nullptr)));
        EXPECT_TRUE(Ok(file.Sync({}, nullptr)));
      }
      EXPECT_TRUE(Ok(fs_->DeleteFile("/2.log", {}, nullptr)));
    }
    const auto programs = FileSystemStats(*fs_).device.counters.programs_by_cause;
    return programs[static_cast<std::size_t>(Cause::kCollection)];
  };
  EXPECT_LT(copies_with("buffered"), 30U);  // Of 3,000 pages of tables.
  EXPECT_GT(copies_with("stock"), 1000U);
}

class RocksFileSystemThreads : public RocksFileSystem {};

// No database stands between these threads and the file system, so ThreadSanitizer sees every lock.
TEST_F(RocksFileSystemThreads, ReadersSeeWhatWasAppendedWhileFilesComeAndGo) {
  std::string text;
  for (int i = 0; text.size() < 400'000; ++i) text += std::to_string(i);
  const auto shared = Write("/shared", text.substr(0, 1));
  const auto visit = [&](int client) {
    std::mt19937 random(client);
    const std::string own = "/" + std::to_string(client);
    for (int step = 0; step < 100; ++step) {
      std::uint64_t size = 0;
      std::unique_ptr<rocksdb::FSRandomAccessFile> reader;
      ASSERT_TRUE(Ok(fs_->GetFileSize("/shared", {}, &size, nullptr)));
      ASSERT_TRUE(Ok(fs_->NewRandomAccessFile("/shared", {}, &reader, nullptr)));
      const std::uint64_t offset = random() % size;
      std::string got(std::min<std::uint64_t>(size - offset, 20'000), '?');
      rocksdb::Slice result;
      ASSERT_TRUE(Ok(reader->Read(offset, got.size(), {}, &result, got.data(), nullptr)));
      ASSERT_EQ(result.ToString(), text.substr(offset, got.size()));
      ASSERT_TRUE(Ok(shared->Sync({}, nullptr)));
      Write(own + ".tmp", got);
      ASSERT_TRUE(Ok(fs_->RenameFile(own + ".tmp", own, {}, nullptr)));
      ASSERT_EQ(Read(own), got);
    }
  };
  const std::array clients = {std::jthread(visit, 1), std::jthread(visit, 2),
                              std::jthread(visit, 3)};
  for (std::size_t size = 1; size < text.size(); size += 700) {
    ASSERT_TRUE(Ok(shared->Append(text.substr(size, 700), {}, nullptr)));
    std::this_thread::yield();
  }
}

TEST_F(RocksFileSystem, AUriCarriesSettingsAndReportsMistakes) {
  rocksdb::ConfigOptions config;
  config.ignore_unsupported_options = false;
  std::shared_ptr<rocksdb::FileSystem> opened;
  const auto open = [&](const std::string& rest) {
    return rocksdb::FileSystem::CreateFromString(config, "flashbuf://" + rest, &opened);
  };
  EXPECT_THAT(open(image_).ToString(), HasSubstr("in use"));
  EXPECT_THAT(open("").ToString(), HasSubstr("name an image"));
  const std::string other = directory_ / "other.nand";
  EXPECT_THAT(open(other + "?policy=best").ToString(), HasSubstr("lirs-wsr"));
  EXPECT_THAT(open(other + "?backend=file").ToString(), HasSubstr("backend=nand"));
  ASSERT_TRUE(Ok(open(other + "?policy=cflru:window=0.3&capacity=8MiB")));
  EXPECT_EQ(FileSystemStats(*opened).settings.policy, "cflru:window=0.3");
  EXPECT_THAT([] { std::ignore = FileSystemStats(*rocksdb::FileSystem::Default()); },
              FailsWith(ErrorKind::kInvalidArgument, "not a flashbuf file system"));
}

}  // namespace
}  // namespace flashbuf::testing
