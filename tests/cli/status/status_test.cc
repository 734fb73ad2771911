#include <unistd.h>

#include "tests/cli/python_fixture.h"
#include "tests/support/loop_disk.h"
#include "tests/support/skips.h"
#include "vfs/sqlite/status_record.h"

namespace flashbuf::testing {
namespace {

using StatusCommand = PythonFixture;

TEST_F(StatusCommand, ShowsABufferingDatabaseAndLeavesItSo) {
  const json told = Python(R"(
db = commit(connect('app.db'), 100)
tell(status()); tell(flashbuf('status')); tell(stats(db))
db.close()
tell(status()))");
  ASSERT_EQ(told[0].size(), 1);
  const json& shown = told[0][0];
  json sharing = told[2]["sharing"];
  sharing.erase("stock_commits_by_reason");
  EXPECT_EQ(shown["file"], std::filesystem::canonical(here_ / "app.db").string());
  EXPECT_EQ(shown["program"], "python3");
  EXPECT_EQ(shown["sharing"], sharing);
  EXPECT_EQ(shown["engine_bytes"], told[2]["write_amplification"]["engine_bytes"]);
  EXPECT_EQ(sharing["state"], "buffering");
  EXPECT_EQ(sharing["hand_overs"], 0);
  EXPECT_THAT(told[1].get<std::string>(), AllOf(HasSubstr("app.db\n"), HasSubstr("buffering")));
  EXPECT_THAT(told[3], IsEmpty());
}

TEST_F(StatusCommand, FollowsAHandOverInAQuietProgram) {
  const json sharing = Python(R"(
db = commit(connect('app.db', 'idle=300ms&host_sync=off'), 100)
while status()[0]['sharing']['state'] != 'stock': time.sleep(0.05)
tell(status()[0]['sharing']))")[0];
  EXPECT_EQ(sharing["state"], "stock");
  EXPECT_EQ(sharing["reason"], "the database was idle");
  EXPECT_GE(sharing["hand_overs"], 1);
}

TEST_F(StatusCommand, AForkedChildShowsOnlyItsOwnAndNothingOnceKilled) {
  const json told = Python(R"(
db = connect('parent.db')
ready, says = os.pipe()
parent_ends, parent_lives = os.pipe()
if (child := os.fork()) == 0:
    own = connect('child.db')
    os.write(says, b'.')
    os.close(parent_lives)
    os.read(parent_ends, 1)
    os._exit(0)
os.read(ready, 1)
names = lambda pid: [os.path.basename(one['file']) for one in status(pid)]
tell(names(os.getpid())); tell(names(child))
os.kill(child, 9); os.waitpid(child, 0)
tell(names(child)))");
  EXPECT_THAT(told[0], ElementsAre("parent.db"));
  EXPECT_THAT(told[1], ElementsAre("child.db"));
  EXPECT_THAT(told[2], IsEmpty());
}

TEST_F(StatusCommand, ManyDatabasesShareOneFileThatGoesWithTheLast) {
  const json told = Python(R"(
import glob
files = lambda: sum('flashbuf-status' in os.path.realpath(link) for link in glob.glob('/proc/self/fd/*'))
many = [connect(f'{n}.db') for n in range(300)]
tell([len(status()), files(), len(os.listdir('/proc/self/task'))])
for db in many: db.close()
tell(files()))");
  EXPECT_THAT(told[0], ElementsAre(300, 1, 1));
  EXPECT_EQ(told[1], 0);
}

TEST_F(StatusCommand, ALimitOnFileSizesCostsOnlyTheListing) {
  EXPECT_EQ(Python(R"(
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
tell(commit(connect('app.db'), 2).execute('SELECT count(*) FROM t').fetchone()[0]))")[0],
            2);
}

TEST_F(StatusCommand, AnotherUserSeesNothing) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  std::filesystem::permissions(here_.path(), std::filesystem::perms::all);
  std::filesystem::copy(BuildPath("flashbuf"), here_.path());
  const json told = Python(R"(
db = connect('app.db')
tell(len(status())); tell(len(status(user=65534, executable='./flashbuf'))))");
  EXPECT_EQ(told[0], 1);
  EXPECT_EQ(told[1], 0);
}

TEST_F(StatusCommand, PrometheusLabelsAreEscapedAndSeriesComeOnce) {
  const std::string text = Python(R"(
name = b'a"b\\c\nd\xff.db'
old = connect(name)
os.remove(name)
new = connect(name)
tell(''.join(line for line in flashbuf('status', '--prometheus').splitlines(True)
             if line.startswith(f'flashbuf_buffering{{pid="{os.getpid()}"'))))")[0];
  EXPECT_THAT(text, ::testing::EndsWith("/a\\\"b\\\\c\\nd\uFFFD.db\"} 0\n"));
  EXPECT_EQ(std::ranges::count(text, '\n'), 1);
  EXPECT_THAT(Refusal(2, {"status", "--json", "--prometheus"}), HasSubstr("not both"));
}

TEST_F(StatusCommand, ADamagedStatusFileDoesNoHarm) {
  const json told = Python(fmt::format(R"(
record = ({}).to_bytes(8, sys.byteorder) + b'\xff' * 80 + b'\x1b' * 936
os.write(os.memfd_create('flashbuf-status'), record + b'?' * 1024 + record[:500])
os.memfd_create('flashbuf-status')
tell(status()); tell(flashbuf('status') + flashbuf('status', '--prometheus')))",
                                       sqlite::kStatusFormat));
  ASSERT_EQ(told[0].size(), 1);
  EXPECT_EQ(told[0][0]["file"], std::string(800, '\x1b'));
  EXPECT_FALSE(told[0][0].contains("disk"));
  EXPECT_THAT(told[1].get<std::string>(), ::testing::Not(HasSubstr("\x1b")));
}

TEST_F(StatusCommand, ItAndThePragmaGiveTheKernelsCountSinceTheOpen) {
  const LoopDisk disk;
  if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
  WriteFile(disk.folder() / "earlier", std::string(8 << 20, 'x'));
  const double before = disk.BytesWritten();
  const json told = Python(fmt::format(R"(
db = commit(connect('{}/app.db'), 200)
tell(status()[0]); tell(stats(db)); tell(stats(connect('image', backend='nand')))
os._exit(0))",
                                       disk.folder().string()));
  const double written = disk.BytesWritten() - before;
  for (const json& result : {told[0], told[1]}) {
    EXPECT_NEAR(result["disk"]["bytes_written"], written, written / 10);
    EXPECT_GE(result["disk"]["flushes"], 200);
  }
  EXPECT_NEAR(told[0]["life"].value("bytes_per_day", 0.0) * told[0].value("seconds", 0.0) / 86'400,
              written, written / 10);
  EXPECT_FALSE(told[2].contains("disk"));
}

}  // namespace
}  // namespace flashbuf::testing
