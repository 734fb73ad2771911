// All Plain: stock programs cannot load a library that was built with a sanitizer.
#include <fmt/format.h>
#include <unistd.h>

#include "tests/support/command_fixture.h"
#include "tests/support/loop_disk.h"
#include "tests/support/skips.h"

namespace flashbuf::testing {
namespace {

constexpr const char* kPython = "/usr/bin/python3";
constexpr const char* kPythonOpens =
    "import sqlite3, os, signal, time\n"
    "db = sqlite3.connect('app.db', isolation_level=None)\n"
    "db.execute('PRAGMA journal_mode = WAL')\n"
    "db.execute('CREATE TABLE t(v)')\n"
    "db.execute('INSERT INTO t VALUES(7)')\n";

class RunCommand : public CommandFixture {
 protected:
  [[nodiscard]] Outcome Under(Words flags, const Words& program,
                              const std::string& input = "") const {
    flags.insert(flags.begin(), {"run", "--results", "summary.json"});
    flags.emplace_back("--");
    flags.insert(flags.end(), program.begin(), program.end());
    return Flashbuf(flags, input);
  }
  [[nodiscard]] json Summary() const {
    return json::parse(ReadFile(here_ / "summary.json"))["results"].at(0);
  }
};

std::string LoggerScript(int commits) {
  std::string script =
      "PRAGMA journal_mode = WAL; CREATE TABLE t(a, b); CREATE INDEX ta ON t(a);"
      "CREATE INDEX tb ON t(b);\n";
  for (int row = 0; row < commits; ++row) script += "INSERT INTO t VALUES(random(), random());\n";
  return script;
}

TEST_F(RunCommand, TheShellWritesLessAndLeavesAPlainDatabase) {
  const Outcome stock = Under({"--io", "stock"}, {"sqlite3", "stock.db"}, LoggerScript(3000));
  EXPECT_THAT(stock.err, HasSubstr("SQLite's own I/O"));
  const double stock_pages = Summary()["device"]["host_writes"];
  const Outcome ours = Under({"--card-size", "8GiB", "--report", "r.html"}, {"sqlite3", "app.db"},
                             LoggerScript(3000));
  EXPECT_EQ(ours.status, 0);
  EXPECT_EQ(ours.out, "wal\n");
  EXPECT_THAT(ours.err, AllOf(HasSubstr("write amplification"), HasSubstr("card life"),
                              HasSubstr("assumes a 8"), HasSubstr("app.db")));
  const json summary = Summary();
  EXPECT_GT(stock_pages, 3 * summary["device"].value("host_writes", 0.0));
  const double wear = summary.contains("disk") ? summary["disk"].value("bytes_written", 0.0)
                                               : 4096 * summary["device"].value("programs", 0.0);
  const double runs = 8.0 * 1000 * (1 << 30) / wear;
  EXPECT_NEAR(
      summary["life"].value("years", 0.0) * 31'557'600 / summary["workload"].value("seconds", 0.0),
      runs, 1);
  EXPECT_EQ(Ask("app.db", "SELECT count(*) FROM t"), "3000");
  EXPECT_THAT(Names(here_), ElementsAre("app.db", "r.html", "stock.db", "summary.json"));
}

TEST_F(RunCommand, TheDevicesFigureIsThatOfTheBlockLayer) {
  const struct {
    const char* name;
    const char* io;
    std::string script;
  } cases[] = {
      {"buffered", "buffered", "sqlite3 a.db"},
      {"stock", "stock", "sqlite3 b.db"},
      {"never synced", "buffered", "sqlite3 -cmd 'PRAGMA synchronous = OFF' c.db"},
      {"short processes, several databases", "buffered",
       "for db in d e d e f; do sqlite3 $db 'CREATE TABLE t(v); DROP TABLE t'; done"},
  };
  for (const char* kind : {"ext4", "xfs", "btrfs"}) {
    const LoopDisk disk(kind);
    if (!disk.is_mounted()) GTEST_SKIP() << kCannotMount;
    for (const auto& [name, io, script] : cases) {
      const double before = disk.BytesWritten();
      const Outcome outcome =
          Under({"--io", io}, {"env", "-C", disk.folder(), "sh", "-c", script}, LoggerScript(100));
      const double written = disk.BytesWritten() - before;
      EXPECT_NEAR(Summary()["disk"]["bytes_written"], written, written / 10)
          << kind << ": " << name;
      EXPECT_THAT(outcome.err, HasSubstr("includes the file system's journal"));
    }
  }
}

TEST_F(RunCommand, WhatWasDirtyBeforeAndDevicesThatAreOnlyReadDoNotCount) {
  const LoopDisk written;
  const LoopDisk read;
  if (!written.is_mounted()) GTEST_SKIP() << kCannotMount;
  ASSERT_EQ(Run({"sqlite3", read.folder() / "map.db", "CREATE TABLE t(v)"}).status, 0);
  WriteFile(written.folder() / "earlier", std::string(8 << 20, 'x'));
  const std::string script = fmt::format(
      "sqlite3 {0}/map.db 'SELECT * FROM t'; head -c 8M /dev/zero > {0}/other;"
      "sqlite3 {1}/app.db 'CREATE TABLE t(v)'",
      read.folder().string(), written.folder().string());
  ASSERT_EQ(Under({}, {"sh", "-c", script}).status, 0);
  EXPECT_THAT(Summary()["disk"]["bytes_written"].get<int>(),
              AllOf(::testing::Gt(8192), ::testing::Lt(1 << 20)));
}

TEST_F(RunCommand, WithoutTheKernelsCountItSaysWhatIsLeftOut) {
  const std::string file = "/dev/shm" / here_.path().filename();
  const Outcome outcome = Under({}, {"sqlite3", file, "CREATE TABLE t(v)"});
  std::filesystem::remove(file);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("leave out its own"), HasSubstr("card life")));
  EXPECT_FALSE(Summary().contains("disk"));
}

TEST_F(RunCommand, LingerIsSuggestedOnlyWhereItWouldHelp) {
  const Words reopens = {
      kPython, "-c",
      kPythonOpens + std::string("for _ in range(20):\n"
                                 "  db.close()\n"
                                 "  db = sqlite3.connect('app.db')\n"
                                 "  with db: db.execute('UPDATE t SET v = -v')")};
  EXPECT_THAT(Under({}, reopens).err, HasSubstr("--linger"));
  const auto silent = AllOf(HasSubstr("1 database"), ::testing::Not(HasSubstr("linger")));
  EXPECT_THAT(Under({}, {"sh", "-c", "seq 20 | xargs -I@ sqlite3 app.db 'UPDATE t SET v = @'"}).err,
              silent);
  std::filesystem::remove(here_ / "app.db");
  EXPECT_THAT(Under({"--linger", "1min"}, reopens).err, silent);
}

TEST_F(RunCommand, ThePageCountIsThatOfTheSystemCalls) {
  const auto traced = [&](const std::string& file, const Words& before) {
    Words call = {kPython, "-B", SourcePath("bench/scripts/synced_pages.py")};
    call.insert(call.end(), before.begin(), before.end());
    call.insert(call.end(), {"sqlite3", file});
    const Outcome outcome = Run(call, LoggerScript(200));
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return json::parse(outcome.out).at(file).get<double>();
  };
  const double alone = traced("alone.db", {});
  for (const std::string io : {"stock", "buffered"}) {
    const double pages =
        traced(io, {BuildPath("flashbuf"), "run", "--io", io, "--results", "summary.json", "--"});
    EXPECT_NEAR(Summary()["device"]["host_writes"], pages, pages / 100) << io;
    if (io == "stock") {
      EXPECT_NEAR(pages, alone, alone / 50) << "the baseline must be what SQLite does unaided";
    }
  }
}

TEST_F(RunCommand, EveryOpeningOfAFileAddsToItsCount) {
  const std::string once = "sqlite3 app.db 'UPDATE t SET v = v + 1';";
  ASSERT_EQ(Run({"sqlite3", "app.db", "CREATE TABLE t AS SELECT 2 AS v"}).status, 0);
  ASSERT_EQ(Under({}, {"sh", "-c", once}).status, 0);
  const int pages = Summary()["device"]["host_writes"];
  ASSERT_EQ(Under({}, {"sh", "-c", once + once + once}).status, 0);
  EXPECT_GT(pages, 0);
  EXPECT_EQ(Summary()["device"]["host_writes"], 3 * pages);
  EXPECT_EQ(Summary()["workload"]["databases"], 1);
}

TEST_F(RunCommand, ConfigShutdownForkAndExitWithoutClosing) {
  const Outcome outcome = Under({}, {BuildPath("tests/awkward_program")});
  EXPECT_EQ(outcome.status, 42) << outcome.err;
  EXPECT_EQ(outcome.out, "flashbuf flashbuf flashbuf flashbuf flashbuf ");
  EXPECT_EQ(Summary()["workload"]["databases"], 3);
  EXPECT_EQ(Ask("first.db", "SELECT count(*) FROM t"), "2");
  EXPECT_EQ(Ask("never-closed.db", "SELECT count(*) FROM t"), "2");
  EXPECT_EQ(Ask("child.db", "SELECT count(*) FROM t"), "1");
}

TEST_F(RunCommand, ChildrenAreCountedWhereverTheyGo) {
  const Outcome outcome =
      Under({"--backend", "nand"},
            {"sh", "-c",
             "sqlite3 a 'CREATE TABLE t(v)' && mkdir d && cd d && sqlite3 b 'CREATE TABLE t(v)'"});
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(Summary()["workload"]["databases"], 2);
  EXPECT_THAT(Succeed({"stats", "d/b"}), HasSubstr("NAND image"));
}

TEST_F(RunCommand, AKilledProgramsDatabaseIsRecovered) {
  const Outcome outcome = Under(
      {}, {kPython, "-c",
           kPythonOpens + std::string("for _ in range(300): db.execute('UPDATE t SET v = -v')\n"
                                      "os.kill(os.getpid(), signal.SIGKILL)")});
  EXPECT_EQ(outcome.status, 128 + 9);
  EXPECT_THAT(outcome.err, HasSubstr("has been recovered"));
  EXPECT_GT(Summary()["device"]["host_writes"], 200) << "most of the commits must be counted";
  EXPECT_EQ(Ask("app.db", "SELECT v FROM t"), "7");
}

TEST_F(RunCommand, AProgramThatChangedUserIsRecoveredToo) {
  if (::geteuid() != 0) GTEST_SKIP() << kNotRoot;
  std::filesystem::permissions(here_.path(), std::filesystem::perms::all);
  const Outcome outcome =
      Under({}, {kPython, "-c",
                 fmt::format("import os, sqlite3; sqlite3.connect(':memory:'); os.setuid(65534)\n"
                             "{}for _ in range(300): db.execute('UPDATE t SET v = v + 1')\n"
                             "os.kill(os.getpid(), signal.SIGKILL)",
                             kPythonOpens)});
  EXPECT_THAT(outcome.err, HasSubstr("has been recovered"));
  EXPECT_EQ(Ask("app.db", "SELECT v FROM t"), "307");
}

TEST_F(RunCommand, TheSummarySaysWhyCommitsWereNotBuffered) {
  const std::string commits = "for _ in range(200): db.execute('UPDATE t SET v = v + 1')\n";
  const Outcome outcome =
      Under({}, {kPython, "-c", kPythonOpens + commits + "held = open('app.db')\n" + commits});
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("were not: too few commits"),
                                 HasSubstr("200 were not: someone else opened the file")));
  const json sharing = Summary()["sharing"];
  EXPECT_EQ(sharing["hand_overs"], 1);
  EXPECT_NEAR(sharing["buffered_commits"], 200 - 32, 4);
}

TEST_F(RunCommand, ASignalToUsReachesTheProgram) {
  const Outcome outcome =
      Under({}, {kPython, "-c",
                 kPythonOpens + std::string("signal.signal(signal.SIGTERM, lambda *_: exit(5))\n"
                                            "os.kill(os.getppid(), signal.SIGTERM)\n"
                                            "time.sleep(60)")});
  EXPECT_EQ(outcome.status, 5) << outcome.err;
  EXPECT_GT(Summary()["device"]["host_writes"], 0);
}

TEST_F(RunCommand, AVfsAboveMayEncodeTheBytes) {
  const auto session = [&](const std::string& ending) {
    return Under({}, {kPython, SourcePath("tests/cli/run/encoding_vfs.py"), ending});
  };
  EXPECT_EQ(session("kill").out, "ok 50\n");
  EXPECT_THAT(Refusal(1, {"check", "app.db"}), HasSubstr("encrypted"));
  EXPECT_EQ(session("close").out, "ok 100\n");
  std::filesystem::remove(here_ / "app.db");
  EXPECT_EQ(session("close").out, "ok 50\n");
  EXPECT_EQ(session("close").out, "ok 100\n");
  EXPECT_THAT(Names(here_), ElementsAre("app.db", "summary.json"));
}

// docs/run.md gives the cause of each exception.
class OthersSuite : public RunCommand {
 protected:
  void ExpectOnlyFailures(const std::string& python, const std::string& suite,
                          const Words& failures) {
    const Outcome outcome = Under({"--host-sync", "off"},
                                  {python, "-B", SourcePath("tests/cli/run/run_suite.py"), suite});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    const json found = json::parse(ReadFile(here_ / "outcome.json"));
    EXPECT_GT(found["ran"], 100);
    EXPECT_EQ(found["failed"].get<Words>(), failures) << outcome.err;
    EXPECT_GT(Summary()["device"]["programs_by_cause"]["log"], 10);
  }
};

// Debian's Python lacks this suite; one built from source has it.
TEST_F(OthersSuite, CPython) {
  if (Run({"python3", "-c", "import test.test_sqlite3"}).status != 0)
    GTEST_SKIP() << kNoPythonSuite;
  ExpectOnlyFailures("python3", "test.test_sqlite3", {});
}

TEST_F(OthersSuite, Apsw) {
  ExpectOnlyFailures(kPython, "apsw.tests", {"testVFS", "testVFSWithWAL", "testzzFaultInjection"});
}

TEST_F(RunCommand, SaysWhenItSawNothing) {
  const Outcome outcome = Under({}, {"sqlite3", "-vfs", "unix", "app.db", "CREATE TABLE t(v)"});
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("saw no I/O"), HasSubstr("another VFS")));
  EXPECT_THAT(Refusal(127, {"run", "--", "no-such-program"}), HasSubstr("no-such-program"));
  EXPECT_THAT(Refusal(2, {"run", "--policy", "lur", "--", "true"}), HasSubstr("lru"));
  EXPECT_THAT(Refusal(2, {"run", "--results", "app.db", "--", "true"}), HasSubstr("app.db"));
}

TEST_F(RunCommand, FindsItsLibrariesOnceInstalled) {
  const auto program = here_ / "my tools" / "bin" / "flashbuf";
  const auto libraries = (program.parent_path() / FLASHBUF_LIBDIR_FROM_BINDIR).lexically_normal();
  std::filesystem::create_directories(program.parent_path());
  std::filesystem::create_directories(libraries);
  std::filesystem::copy(BuildPath("flashbuf"), program);
  const Words call = {program, "run", "--", "sqlite3", "app.db", "CREATE TABLE t(v)"};
  EXPECT_THAT(Run(call).err, HasSubstr("cannot find libflashbuf_preload.so"));
  for (const char* name : {"libflashbuf_preload.so", "libflashbuf_sqlite.so"}) {
    std::filesystem::copy(BuildPath(name), libraries);
  }
  EXPECT_THAT(Run(call).err, HasSubstr("1 database in"));
}

}  // namespace
}  // namespace flashbuf::testing
