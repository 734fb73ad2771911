#include <sys/stat.h>
#include <unistd.h>

#include "bench/harness/connect.h"
#include "tests/support/command_fixture.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

class RecoverFolders : public CommandFixture {
 protected:
  [[nodiscard]] static sql::Database Buffered(const std::filesystem::path& file,
                                              const std::string& sharing) {
    sql::Database database =
        bench::Connect(file, Settings::Parse("backend=file&host_sync=off&sharing=" + sharing),
                       SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    database.Execute("PRAGMA journal_mode = WAL; CREATE TABLE t(v)");
    for (int row = 0; row < 100; ++row) database.Execute("INSERT INTO t VALUES(1)");
    return database;
  }
  // Leaves the files of a database at `name` as a kill would.
  void Crash(const std::string& name) const {
    std::filesystem::create_directories((here_ / name).parent_path());
    for (const std::string& file : Names(origin_)) {
      std::filesystem::copy_file(origin_ / file, here_ / (name + file.substr(2)));
    }
  }
  [[nodiscard]] std::string Rows(const std::string& name) const {
    return Ask(name, "SELECT count(*) FROM t");
  }
  [[nodiscard]] bool HasLog(const std::string& name) const {
    return std::filesystem::exists(here_ / (name + "-flashlog"));
  }

  TempDir origin_;
  const sql::Database live_ = Buffered(origin_ / "db", "exclusive");
};

TEST_F(RecoverFolders, FindsEveryDatabaseThatHasALog) {
  const Words names = {"a/one.db", "a/deep/er/no suffix", "b/-flashlog/three.db", "named.db"};
  for (const std::string& name : names) Crash(name);
  WriteFile(here_ / "a/notes", "no database");
  WriteFile(here_ / "a/gone.db-flashlog", "its database was deleted");
  EXPECT_THROW((void)Rows("a/one.db"), sql::Failure);

  EXPECT_THAT(Succeed({"recover", "a", "b/", "named.db"}),
              AllOf(HasSubstr("a/one.db: recovered"), HasSubstr("gone.db-flashlog: no database")));
  for (const std::string& name : names) {
    EXPECT_FALSE(HasLog(name)) << name;
    EXPECT_EQ(Rows(name), "100") << name;
  }
  EXPECT_TRUE(HasLog("a/gone.db"));
  EXPECT_EQ(Succeed({"recover", "b"}), "b: nothing to recover\n");
  EXPECT_THAT(Refusal(2, {"recover", "a", "b", "--salvage", "-o", "x"}), HasSubstr("one file"));
}

TEST_F(RecoverFolders, GoesOnPastAFailure) {
  for (const char* name : {"a/1.db", "a/2.db", "a/3.db", "b/4.db"}) Crash(name);
  WriteFile(here_ / "a/2.db-flashlog", "damaged");
  const std::string before = ReadFile(here_ / "a/2.db");
  EXPECT_THAT(Refusal(1, {"recover", "a"}), HasSubstr("a/2.db was not recovered"));
  EXPECT_THAT(Refusal(1, {"recover", "absent", "b"}), HasSubstr("absent: No such file"));
  for (const char* name : {"a/1.db", "a/3.db", "b/4.db"}) EXPECT_EQ(Rows(name), "100") << name;
  EXPECT_TRUE(ReadFile(here_ / "a/2.db") == before);
}

TEST_F(RecoverFolders, DoesNotDisturbARunningProgram) {
  for (const std::string sharing : {"auto", "exclusive"}) {
    sql::Database running = Buffered(here_ / sharing, sharing);
    ASSERT_TRUE(HasLog(sharing));
    EXPECT_THAT(Succeed({"recover", "."}), HasSubstr(sharing + ": in use"));
    EXPECT_EQ(json::parse(running.Text("PRAGMA flashbuf_stats"))["sharing"]["hand_overs"], 0);
    EXPECT_TRUE(HasLog(sharing));
  }
}

TEST_F(RecoverFolders, FollowsNoLinkBelowTheFolder) {
  Crash("outside/app.db");
  std::filesystem::create_directory(here_ / "top");
  for (const auto& [link, target] : {std::pair{"top/folder", "../outside"},
                                     {"top/loop", "."},
                                     {"top/app.db", "../outside/app.db"},
                                     {"top/app.db-flashlog", "../outside/app.db-flashlog"}}) {
    std::filesystem::create_symlink(target, here_ / link);
  }
  Succeed({"recover", "top"});
  std::filesystem::remove(here_ / "top/app.db");
  std::filesystem::copy_file(here_ / "outside/app.db", here_ / "top/app.db");
  EXPECT_THAT(Refusal(1, {"recover", "top"}), HasSubstr("symbolic links"));
  EXPECT_TRUE(HasLog("outside/app.db"));

  EXPECT_THAT(Succeed({"recover", "top/folder"}), HasSubstr("recovered"));
}

TEST_F(RecoverFolders, RespectsOwners) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  constexpr uid_t kOwner = 4242;
  Crash("own/app.db");
  ASSERT_EQ(Run({"sh", "-ec", "chmod 755 .; chmod -R go= own; chown -R 4242:4242 own"}).status, 0);
  std::filesystem::copy_file(BuildPath("flashbuf"), here_ / "flashbuf");
  const Outcome other = Run({"setpriv", "--reuid=4243", "./flashbuf", "recover", "."});
  EXPECT_EQ(other.status, 1);
  EXPECT_THAT(other.err, HasSubstr("cannot read ./own: Permission denied"));

  EXPECT_THAT(Succeed({"recover", "."}), HasSubstr("recovered"));
  for (const auto& entry : std::filesystem::directory_iterator(here_ / "own")) {
    struct stat status {};
    ASSERT_EQ(::stat(entry.path().c_str(), &status), 0);
    EXPECT_EQ(std::tuple(status.st_uid, status.st_gid, status.st_mode & 0777),
              std::tuple(kOwner, kOwner, 0600U))
        << entry.path();
  }
  EXPECT_EQ(Rows("own/app.db"), "100");
}

}  // namespace
}  // namespace flashbuf::testing
