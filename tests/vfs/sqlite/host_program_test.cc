// What a program does to itself while flashbuf is at work in it. Plain, as a sanitizer has its own
// ideas on exits, signals and cancellation.
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>

#include "tests/support/shell.h"
#include "tests/vfs/sqlite/shared_database.h"

namespace flashbuf::testing {
namespace {

FLASHBUF_IN_MODES_OF(SharedDatabase, HostProgram, AllModes());

// In a program of its own: this one has so many exit handlers that the C library itself frees
// memory at exit, and so hangs if the signal came in malloc.
TEST_P(HostProgram, ExitsFromASignalHandlerAtAnyMoment) {
  (void)OpenWithRows(0);
  for (int round = 0; round < 12; ++round) {
    const Outcome outcome =
        RunProgram({BuildPath("tests/interrupted_program"), OurUri(path(), GetParam().keys),
                    std::to_string(500 + round * 173)});
    ASSERT_EQ(outcome.status, 7) << outcome.err;
    sql::Database database = OpenOurs(path());
    ASSERT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    ASSERT_GE(Rows(database), 50 * (round + 1));
  }
}

TEST_P(HostProgram, ExitsBesideReaders) {
  OpenWithRows(0).Execute(ForEachNumber(5000, "INSERT INTO t(v) SELECT noise(i, 100)"));
  for (int round = 1; round <= 5; ++round) {
    const int status = InChild([&] {
      (void)new sql::Database(OpenWithRows(1, "pool=64k"));
      static std::atomic<int> reads = 0;
      for (int i = 0; i < 3; ++i) {
        std::thread([reader = new sql::Database(OpenOurs(path()))] {
          reader->Execute("PRAGMA cache_size=5");
          for (;; ++reads) reader->Execute("SELECT sum(length(v)) FROM t NOT INDEXED");
        }).detach();
      }
      Await([] { return reads > 3; });
      std::exit(7);
    });
    ASSERT_EQ(status, 7);
    EXPECT_FALSE(std::filesystem::exists(log()));
    sql::Database database = OpenOurs(path());
    EXPECT_EQ(Rows(database), 5000 + round);
  }
}

TEST_P(HostProgram, CancelsAThreadThatIsCommitting) {
  for (int round = 0; round < 5; ++round) {
    const int status = InChild([&] {
      static std::atomic<int> commits = 0;
      const auto commit = [](void* handle) -> void* {
        for (;; ++commits) {
          sqlite3_exec(static_cast<sqlite3*>(handle), "INSERT INTO t(v) VALUES(1)", nullptr,
                       nullptr, nullptr);
        }
      };
      pthread_t thread{};
      ::pthread_create(&thread, nullptr, commit, (new sql::Database(OpenWithRows(0)))->handle());
      Await([] { return commits > 10; });
      void* result = nullptr;
      ::pthread_cancel(thread);
      ::pthread_join(thread, &result);
      std::exit(result == PTHREAD_CANCELED ? 7 : 2);
    });
    ASSERT_EQ(status, 7);
    EXPECT_FALSE(std::filesystem::exists(log()));
  }
  sql::Database database = OpenOurs(path());
  EXPECT_GT(Rows(database), 50);
}

TEST_P(HostProgram, EndsWhenItsOwnLastThreadDoes) {
  EXPECT_EQ(0, InChild([&] {
              (void)new sql::Database(OpenWithRows(3));
              ::syscall(SYS_exit, 0);  // As pthread_exit does, less the unwinding through the test.
            }));
  EXPECT_FALSE(std::filesystem::exists(log()));
}

TEST_P(HostProgram, DiesAndLeavesAChildThatLocksNobodyOut) {
  std::array<int, 2> alive{};
  std::array<int, 2> born{};
  ASSERT_EQ(::pipe(alive.data()) + ::pipe(born.data()), 0);
  InChild([&] {
    sql::Database database = OpenWithRows(3);
    // Stock for a while, so that the real wal-index has been mapped and locked too.
    if (GetParam().is_shared) database.Execute("SELECT visit()");
    database.Execute("BEGIN IMMEDIATE");
    char byte = 0;
    if (::fork() == 0) {
      ::close(alive[1]);
      ::_exit(static_cast<int>(::write(born[1], &byte, 1) + ::read(alive[0], &byte, 1)));
    }
    if (::read(born[0], &byte, 1) == 1) Die();
  });
  sql::Database database = OpenOurs(path());
  AddRows(database, 1);
  EXPECT_EQ(Rows(database), 4);
  for (const int end : {alive[0], alive[1], born[0], born[1]}) ::close(end);
}

}  // namespace
}  // namespace flashbuf::testing
