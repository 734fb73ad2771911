#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/time.h>

#include <atomic>
#include <csignal>
#include <random>

#include "tests/support/sweep.h"
#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

// Commit number N gives every row that it touches a value that only N and the row's key explain.
void CommitNext(sql::Database& database, std::int64_t number) {
  const int rows = number % 23 == 0 ? 200 : 4;
  database.Execute(fmt::format(
      "BEGIN; UPDATE counter SET commits = {0}, total = total + {1};"
      "UPDATE t SET hits = hits + 1, v = noise(k + hits + 1, 100 + (k + hits + 1) * 37 % 200)"
      "  WHERE (k + {0} * 61) % 400 < {1}; COMMIT",
      number, rows));
  if (number % 97 == 0) database.Execute("VACUUM");
}

void KillSelfAfter(std::chrono::microseconds delay) {
  sigevent event{};
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = SIGKILL;
  timer_t timer{};
  const itimerspec when{{}, {0, static_cast<long>(delay.count() * 1000)}};
  if (::timer_create(CLOCK_MONOTONIC, &event, &timer) != 0 ||
      ::timer_settime(timer, 0, &when, nullptr) != 0) {
    throw std::runtime_error("no timer");
  }
}

FLASHBUF_IN_EVERY_MODE(Kill);

TEST_P(Kill, AtARandomMomentLosesNoAcknowledgedCommit) {
  const std::string keys = "log=256k&capacity=4m";
  Open(keys).Execute(
      "CREATE TABLE counter(commits, total); INSERT INTO counter VALUES(0, 0);"
      "CREATE TABLE t(k INTEGER PRIMARY KEY, hits, v); CREATE INDEX by_hits ON t(hits);" +
      ForEachNumber(400, "INSERT INTO t SELECT i, 0, noise(i, 100 + i * 37 % 200)"));
  void* const shared = ::mmap(nullptr, sizeof(std::int64_t), PROT_READ | PROT_WRITE,
                              MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  auto& acknowledged = *new (shared) std::atomic<std::int64_t>(0);
  std::mt19937 random(12);
  const auto rounds = static_cast<int>(200 / SweepStride());
  for (int round = 0; round < rounds; ++round) {
    // A short run is for a slow build, which needs longer to get anywhere.
    const std::chrono::microseconds delay(1 + random() % (12'000 * SweepStride()));
    ASSERT_EQ(
        kDied, InChild([&] {
          sql::Database database = Open(keys);
          database.Execute(fmt::format("PRAGMA cache_size=8; PRAGMA synchronous={}", round % 3));
          KillSelfAfter(delay);
          for (;; ++acknowledged) CommitNext(database, acknowledged + 1);
        }));
    // Half of the time, recovery is killed too.
    if (round % 2 == 0) {
      InChild([&] {
        KillSelfAfter(delay / 8 + std::chrono::microseconds(1));
        (void)Open(keys);
      });
    }
    sql::Database database = Open(keys);
    ASSERT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    const std::int64_t commits = database.Integer("SELECT commits FROM counter");
    ASSERT_THAT(commits - acknowledged, ::testing::AnyOf(0, 1));
    ASSERT_EQ(database.Integer(
                  "SELECT sum(hits) FROM t WHERE v = noise(k + hits, 100 + (k + hits) * 37 % 200)"),
              commits * 4 + commits / 23 * 196);
    acknowledged = commits;
  }
  EXPECT_GT(acknowledged, rounds);
  ::munmap(shared, sizeof(std::int64_t));
}

}  // namespace
}  // namespace flashbuf::testing
