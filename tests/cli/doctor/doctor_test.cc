#include <unistd.h>

#include <fstream>

#include "tests/cli/python_fixture.h"
#include "tests/support/loop_disk.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

using ::testing::Contains;
using ::testing::Not;

class Doctor : public PythonFixture {
 protected:
  [[nodiscard]] static Words IdsIn(const std::string& output) {
    const json document = json::parse(output);
    Words ids;
    for (const json& finding : document["findings"]) ids.push_back(finding["id"]);
    return ids;
  }
  [[nodiscard]] Words Ids(const std::string& path) {
    return IdsIn(Succeed({"doctor", path, "--json"}));
  }
  void MakeDatabase(const std::string& path) const {
    ASSERT_EQ(Run({"sqlite3", path, "CREATE TABLE t(v)"}).status, 0);
  }
};

TEST_F(Doctor, NamesTheFileSystemAndItsOptions) {
  const struct {
    const char* kind;
    const char* options;
    Words want;
  } cases[] = {
      {"ext4", "noatime,lazytime,commit=60", {}},
      {"ext4", "relatime,commit=60", {"no-lazytime", "atime"}},
      {"ext4", "lazytime,commit=60,sync,data=journal", {"sync", "data-journal"}},
      {"btrfs", "noatime", {"btrfs"}},
  };
  for (const auto& [kind, options, want] : cases) {
    const LoopDisk disk(kind, options);
    if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
    MakeDatabase(disk.folder() / "app.db");
    const double before = disk.BytesWritten();
    EXPECT_EQ(Ids(disk.folder() / "app.db"), want) << options;
    EXPECT_EQ(disk.BytesWritten(), before) << options;
    EXPECT_EQ(Ids(disk.folder()), want) << options;
  }
}

TEST_F(Doctor, NamesTheJournalsIntervalFromLinux66) {
  const LoopDisk disk("ext4", "noatime,lazytime");
  if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
  std::pair<int, int> version;
  char dot = 0;
  std::ifstream("/proc/sys/kernel/osrelease") >> version.first >> dot >> version.second;
  EXPECT_EQ(Ids(disk.folder()), version >= std::pair(6, 6) ? Words{"journal-interval"} : Words{});
}

TEST_F(Doctor, NamesABindMountHardLinksAndAFullDisk) {
  const LoopDisk disk("ext4", "lazytime,commit=60");
  if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
  const std::string file = disk.folder() / "app.db";
  const std::string bound = disk.folder() / "bound.db";
  MakeDatabase(file);
  WriteFile(bound, "");
  ASSERT_EQ(Run({"mount", "--bind", file, bound}).status, 0);
  EXPECT_THAT(Ids(bound), ElementsAre("bind-mount"));
  std::filesystem::create_hard_link(file, disk.folder() / "link.db");
  EXPECT_THAT(Ids(bound), ElementsAre("hard-links", "bind-mount"));
  const std::uint64_t free = std::filesystem::space(disk.folder()).available;
  ASSERT_EQ(Run({"fallocate", "-l", std::to_string(free - (1 << 20)), file + "2"}).status, 0);
  EXPECT_THAT(Ids(disk.folder()), ElementsAre("nearly-full"));
}

TEST_F(Doctor, AUserWhoDoesNotOwnTheFileGetsNoLease) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  MakeDatabase("app.db");
  std::filesystem::permissions(here_ / "app.db", static_cast<std::filesystem::perms>(0666));
  std::filesystem::permissions(here_.path(), static_cast<std::filesystem::perms>(0755));
  std::filesystem::copy(BuildPath("flashbuf"), here_.path());
  EXPECT_THAT(
      IdsIn(Run({"setpriv", "--reuid=65534", "./flashbuf", "doctor", "app.db", "--json"}).out),
      AllOf(Contains("not-owner"), Contains("unwritable-folder")));
  EXPECT_THAT(Ids("app.db"), AllOf(Not(Contains("not-owner")), Not(Contains("unwritable-folder"))));
}

TEST_F(Doctor, LeavesAProgramBufferingAndNamesWhoStopsIt) {
  const json told = Python(R"(
db = commit(connect('app.db'), 100)
tell(flashbuf('doctor', 'app.db', '--json')); tell(flashbuf('doctor', '.', '--json'))
tell(stats(db)['sharing'])
other = subprocess.Popen(['sh', '-c', 'exec 3<app.db; echo; read line'], stdin=-1, stdout=-1)
other.stdout.readline()
tell(flashbuf('doctor', 'app.db')); tell(f'sh (pid {other.pid})')
other.communicate())");
  EXPECT_THAT(IdsIn(told[0]), AllOf(Not(Contains("kept-open")), Not(Contains("crashed"))));
  EXPECT_THAT(IdsIn(told[1]), Not(Contains("crashed")));
  EXPECT_EQ(told[2]["state"], "buffering");
  EXPECT_EQ(told[2]["hand_overs"], 0);
  EXPECT_THAT(told[3].get<std::string>(),
              AllOf(HasSubstr(told[4].get<std::string>()), Not(HasSubstr("python"))));
}

TEST_F(Doctor, GivesTheRunningProgramsOwnReason) {
  EXPECT_THAT(IdsIn(Python(R"(
db = connect('app.db')
db.execute('PRAGMA secure_delete = ON')
tell(flashbuf('doctor', 'app.db', '--json')))")[0]),
              Contains("secure-delete"));
}

TEST_F(Doctor, NamesACrashAndLeavesItAlone) {
  (void)Python("db = commit(connect('app.db'), 100); os._exit(0)");
  const std::string before = ReadFile(here_ / "app.db") + ReadFile(here_ / "app.db-flashlog");
  EXPECT_THAT(Ids("app.db"), Contains("crashed"));
  EXPECT_THAT(Ids("."), Contains("crashed"));
  EXPECT_TRUE(ReadFile(here_ / "app.db") + ReadFile(here_ / "app.db-flashlog") == before);
  Succeed({"recover", "app.db"});
  EXPECT_THAT(Ids("app.db"), Not(Contains("crashed")));
}

TEST_F(Doctor, SaysWhenItIsNoDatabaseOnADisk) {
  EXPECT_THAT(Ids("/dev/shm"), Contains("in-ram"));
  (void)Python("connect('image', backend='nand').close()");
  EXPECT_THAT(Ids("image"), ElementsAre("image"));
  EXPECT_THAT(Refusal(1, {"doctor", "absent.db"}), HasSubstr("absent.db"));
  EXPECT_THAT(Refusal(2, {"doctor", "/dev/null"}), HasSubstr("neither"));
}

}  // namespace
}  // namespace flashbuf::testing
