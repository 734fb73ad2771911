#include <atomic>
#include <random>
#include <thread>

#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {
namespace {

constexpr int kAccounts = 600;

void Transfer(sql::Database& database, std::mt19937& random) {
  sql::Transaction transaction(database);
  const auto amount = static_cast<int>(random() % 50);
  database.Run("UPDATE account SET balance = balance - ? WHERE id = ?", amount,
               1 + random() % kAccounts);
  database.Run(
      "UPDATE account SET balance = balance + ?1, note = noise(?1, 200 + ?1) WHERE id = ?2", amount,
      1 + random() % kAccounts);
  database.Run("UPDATE transfers SET n = n + 1");
  transaction.Commit();
}

void Audit(sql::Database& database) {
  const sql::Transaction transaction(database, sql::Transaction::Kind::kRead);
  const std::int64_t low = database.Integer("SELECT sum(balance) FROM account WHERE id <= 300");
  std::this_thread::yield();
  EXPECT_EQ(low + database.Integer("SELECT sum(balance) FROM account WHERE id > 300"),
            kAccounts * 100);
}

FLASHBUF_IN_EVERY_MODE(BankThreads);

TEST_P(BankThreads, EightKeepTheTotalBalance) {
  constexpr int kTransfersEach = 150;
  sql::Database main = Open("log=256k");
  main.Execute(
      "CREATE TABLE account(id INTEGER PRIMARY KEY, balance, note);"
      "CREATE TABLE transfers(n); INSERT INTO transfers VALUES(0);" +
      ForEachNumber(kAccounts, "INSERT INTO account SELECT i, 100, noise(i, 200)"));
  std::atomic<int> writers = 4;
  const auto work = [&](unsigned number) {
    sql::Database database = OpenOurs(dir_ / "db");
    sqlite3_busy_handler(
        database.handle(),
        [](void*, int) {
          std::this_thread::sleep_for(std::chrono::microseconds(200));
          return 1;
        },
        nullptr);
    database.Execute("PRAGMA cache_size=4; PRAGMA wal_autocheckpoint=50");
    std::mt19937 random(number);
    if (number < 4) {
      for (int i = 0; i < kTransfersEach; ++i) Transfer(database, random);
      --writers;
    }
    for (int i = 0; writers > 0 && i < 400; ++i) {
      Audit(database);
      if (number == 7 && i % 10 == 0) {
        database.Execute(i % 20 == 0 ? "PRAGMA flashbuf_policy=afapra; PRAGMA flashbuf_stats"
                                     : "PRAGMA flashbuf_policy=lru; PRAGMA flashbuf_checkpoint");
      }
      if (number == 6 && i % 50 == 5) database.Execute("SELECT visit()");
    }
  };
  {
    std::vector<std::jthread> threads;
    threads.reserve(8);
    for (unsigned number = 0; number < 8; ++number) threads.emplace_back(work, number);
  }
  Audit(main);
  EXPECT_EQ(main.Integer("SELECT n FROM transfers"), 4 * kTransfersEach);
  EXPECT_EQ(main.Text("PRAGMA integrity_check"), "ok");
}

TEST_P(BankThreads, OpeningAndClosingAtOnceLosesNothing) {
  Open("capacity=4m").Execute("CREATE TABLE t(x)");
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (int i = 0; i < 25; ++i) {
          sql::Database database = OpenOurs(dir_ / "db", "pool=64k");
          sqlite3_busy_timeout(database.handle(), 60'000);
          database.Execute("BEGIN IMMEDIATE; INSERT INTO t VALUES(1); COMMIT");
        }
      });
    }
  }
  EXPECT_EQ(Open().Integer("SELECT count(*) FROM t"), 100);
}

}  // namespace
}  // namespace flashbuf::testing
