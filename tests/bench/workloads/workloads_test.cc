// The workloads on stock SQLite. Expected figures are the TPC-C standard's.
#include <fmt/core.h>

#include <array>

#include "bench/workloads/driver.h"
#include "bench/workloads/simple.h"
#include "bench/workloads/tpcc/tpcc.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"

namespace flashbuf::bench {
namespace {

using testing::FailsWith;

constexpr TpccScale kSmallScale{.warehouses = 2, .items = 1000, .customers = 30};

// A loaded database and some connections to it.
struct Loaded {
  explicit Loaded(const Workload& workload, int threads = 1) {
    LoadDatabase(workload, directory / "db", 1);
    for (int thread = 0; thread < threads; ++thread) {
      connections.emplace_back(directory / "db")
          .Execute("PRAGMA synchronous = OFF; PRAGMA busy_timeout = 60000");
    }
  }
  sql::Database& db() { return connections.front(); }
  double Real(std::string_view query) { return db().Row(query).Real(0); }

  testing::TempDir directory;
  std::vector<sql::Database> connections;
};

TEST(Tpcc, LastNamesAreTheStandardsExamples) {
  EXPECT_EQ(TpccLastName(371), "PRICALLYOUGHT");
  EXPECT_EQ(TpccLastName(40), "BARPRESBAR");
}

// Over a power of two, a bit that `a` covers is set in 3 draws of 4, and any other in 1 of 2.
TEST(Tpcc, NuRandHasItsClosedFormSkew) {
  Random random(1);
  constexpr int kDraws = 100'000;
  constexpr int kShift = 7;
  std::array<double, 17> share{};
  for (int draw = 0; draw < kDraws; ++draw) {
    const std::int64_t bits = NuRand(random, 8191, kShift, 0, (1 << 17) - 1) - kShift;
    for (int bit = 0; bit < 17; ++bit) share[bit] += static_cast<double>(bits >> bit & 1) / kDraws;
  }
  for (int bit = 0; bit < 17; ++bit) EXPECT_NEAR(share[bit], bit < 13 ? 0.75 : 0.5, 0.01) << bit;
}

TEST(Tpcc, LoadsTheStandardsPopulation) {
  const Tpcc tpcc({});
  Loaded loaded(tpcc);
  const std::map<std::string, int> rows = {
      {"warehouse", 1},   {"district", 10},     {"customer", 30'000}, {"history", 30'000},
      {"orders", 30'000}, {"new_order", 9'000}, {"item", 100'000},    {"stock", 100'000}};
  for (const auto& [table, count] : rows) {
    EXPECT_EQ(loaded.db().Integer("SELECT count(*) FROM " + table), count) << table;
  }
  EXPECT_NEAR(loaded.Real("SELECT count(*) FROM order_line"), 300'000, 3'000);
  EXPECT_EQ(loaded.db().Text("SELECT w_ytd FROM warehouse"), "30000000");
  EXPECT_EQ(loaded.db().Text("SELECT min(length(c_data)), max(length(c_data)), "
                             "count(DISTINCT c_last) FROM customer"),
            "300|500|1000");
  EXPECT_NEAR(loaded.Real("SELECT avg(c_credit = 'BC') FROM customer"), 0.1, 0.01);
  EXPECT_NEAR(loaded.Real("SELECT avg(s_data GLOB '*ORIGINAL*') FROM stock"), 0.1, 0.01);
  tpcc.Check(loaded.db(), {});
}

TEST(Tpcc, RunsTheStandardsMix) {
  const Tpcc tpcc(kSmallScale);
  Loaded loaded(tpcc);
  Tally tally = Drive(tpcc, loaded.connections, 4000, 1).tally;
  tpcc.Check(loaded.db(), tally);
  EXPECT_EQ(tally["new_order"] + tally["new_order_rolled_back"], 1800);
  EXPECT_NEAR(static_cast<double>(tally["new_order_rolled_back"]), 18, 12);
  EXPECT_EQ(tally["payment"], 1720);
  for (const char* kind : {"delivery", "order_status", "stock_level"}) EXPECT_EQ(tally[kind], 160);
  EXPECT_NEAR(
      loaded.Real("SELECT avg(ol_supply_w_id != ol_w_id) FROM order_line WHERE ol_o_id > 30"), 0.01,
      0.003);
  EXPECT_NEAR(loaded.Real("SELECT avg(h_c_w_id != h_w_id) FROM history WHERE rowid > 600"), 0.15,
              0.03);
  EXPECT_EQ(loaded.db().Text("SELECT min(s_quantity), max(s_quantity) FROM stock"), "10|100");
}

TEST(Tpcc, TheReadOnlyMixChangesNothing) {
  const Tpcc tpcc(kSmallScale, TpccMix::kReadOnly);
  Loaded loaded(tpcc);
  loaded.db().Execute("PRAGMA query_only = ON");
  EXPECT_EQ(Drive(tpcc, loaded.connections, 80, 1).tally,
            (Tally{{"order_status", 40}, {"stock_level", 40}}));
}

TEST(Tpcc, TheSeedDecidesTheRows) {
  const Tpcc tpcc(kSmallScale);
  const auto rows = [&](std::uint64_t seed) {
    Loaded loaded(tpcc);
    (void)Drive(tpcc, loaded.connections, 100, seed);
    return loaded.db().Rows("SELECT * FROM order_line; SELECT * FROM history");
  };
  const auto first = rows(1);
  EXPECT_TRUE(first == rows(1));
  EXPECT_FALSE(first == rows(2));
}

TEST(Tpcc, EveryConditionCatchesItsFault) {
  const Tpcc tpcc(kSmallScale);
  Loaded loaded(tpcc);
  const Tally tally = Drive(tpcc, loaded.connections, 100, 1).tally;
  const std::vector<const char*> faults = {
      "UPDATE district SET d_ytd = d_ytd + 1",
      "UPDATE district SET d_next_o_id = d_next_o_id + 1",
      "DELETE FROM new_order WHERE no_o_id = 29",
      "DELETE FROM order_line WHERE ol_number = 15",
      "UPDATE orders SET o_carrier_id = NULL WHERE o_id = 1",
      "UPDATE orders SET o_ol_cnt = 16 WHERE o_id = 1",
      "UPDATE order_line SET ol_delivery_d = NULL WHERE ol_o_id = 1",
      "UPDATE history SET h_w_id = 2 WHERE rowid = 1",
      "UPDATE history SET h_d_id = 2 WHERE rowid = 1",
      "UPDATE history SET h_c_id = 2 WHERE rowid = 1",
      "UPDATE customer SET c_delivery_cnt = 9 WHERE c_id = 1",
      "UPDATE customer SET c_ytd_payment = 0 WHERE c_id = 1"};
  for (std::size_t index = 0; index < faults.size(); ++index) {
    const sql::Transaction undone(loaded.db());
    loaded.db().Execute(faults[index]);
    EXPECT_THAT([&] { tpcc.Check(loaded.db(), tally); },
                FailsWith(ErrorKind::kDamaged, fmt::format("[{}]", index + 1)));
  }
  EXPECT_THAT([&] { tpcc.Check(loaded.db(), {}); }, FailsWith(ErrorKind::kDamaged, "FROM orders"));
}

TEST(TpccThreads, StaysConsistent) {
  const Tpcc tpcc(kSmallScale);
  Loaded loaded(tpcc, 3);
  const Driven driven = Drive(tpcc, loaded.connections, 301, 1);
  tpcc.Check(loaded.db(), driven.tally);
  std::uint64_t total = 0;
  for (const auto& [kind, count] : driven.tally) total += count;
  EXPECT_EQ(total, 301);
}

TEST(SimpleWorkloads, NoticeALostCommit) {
  for (const char* name : {"logger", "bulk", "blobs", "updates"}) {
    SCOPED_TRACE(name);
    const auto workload = FindSimpleWorkload(name).make();
    Loaded loaded(*workload);
    EXPECT_EQ(Drive(*workload, loaded.connections, 2, 1).commit_times.size(), 2);
    workload->Check(loaded.db(), {{"write", 2}});
    EXPECT_THAT(
        [&] {
          workload->Check(loaded.db(), {{"write", 3}});
        },
        FailsWith(ErrorKind::kDamaged));
  }
}

}  // namespace
}  // namespace flashbuf::bench
