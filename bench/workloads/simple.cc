#include "bench/workloads/simple.h"

#include <array>

#include "base/fail.h"
#include "base/parse.h"
#include "bench/workloads/random.h"

namespace flashbuf::bench {
namespace {

// Readings from a hundred sensors in ten places, one to three a commit.
struct Logger {
  static constexpr std::string_view kName = "logger";
  static constexpr std::uint64_t kTransactions = 20'000;
  static constexpr std::uint64_t kBytesPerTransaction = 300;
  static constexpr std::uint64_t kLoaded = 50'000;

  static void Load(sql::Database& db, Random& random) {
    db.Execute(
        "CREATE TABLE reading(id INTEGER PRIMARY KEY, time INTEGER, sensor INTEGER, "
        "place INTEGER, value REAL, detail TEXT);"
        "CREATE INDEX reading_by_time ON reading(time);"
        "CREATE INDEX reading_by_sensor ON reading(sensor, time);"
        "CREATE INDEX reading_by_place ON reading(place, time);");
    for (std::uint64_t tick = 0; tick < kLoaded; ++tick) Step(db, random);
  }
  static void Step(sql::Database& db, Random& random) {
    const std::int64_t milliseconds =
        db.Integer("SELECT ifnull(max(time), 1700000000000) FROM reading") +
        random.Between(1, 2000);
    for (std::int64_t rows = random.Between(1, 3); rows > 0; --rows) {
      const std::int64_t sensor = random.Between(1, 100);
      const double value = static_cast<double>(random.Between(-20'00, 40'00)) / 100;
      db.Run("INSERT INTO reading VALUES(NULL,?,?,?,?,?)", milliseconds, sensor, sensor % 10, value,
             random.Alphanumeric(20, 60));
    }
  }
  static void Check(sql::Database& db, std::uint64_t commits) {
    ExpectCount(db, "SELECT count(DISTINCT time) FROM reading", kLoaded + commits);
  }
};

// Large batches of new rows.
struct BulkLoad {
  static constexpr std::string_view kName = "bulk";
  static constexpr std::uint64_t kTransactions = 20;
  static constexpr std::uint64_t kRows = 20'000;
  static constexpr std::uint64_t kBytesPerTransaction = kRows * 200;
  static constexpr std::uint64_t kLoaded = 5;

  static void Load(sql::Database& db, Random& random) {
    db.Execute(
        "CREATE TABLE record(id INTEGER PRIMARY KEY, category INTEGER, body TEXT);"
        "CREATE INDEX record_by_category ON record(category);");
    for (std::uint64_t batch = 0; batch < kLoaded; ++batch) Step(db, random);
  }
  static void Step(sql::Database& db, Random& random) {
    for (std::uint64_t row = 0; row < kRows; ++row) {
      const std::int64_t category = random.Between(1, 1000);
      db.Run("INSERT INTO record VALUES(NULL,?,?)", category, random.Alphanumeric(100, 200));
    }
  }
  static void Check(sql::Database& db, std::uint64_t commits) {
    ExpectCount(db, "SELECT count(*) FROM record", (kLoaded + commits) * kRows);
  }
};

// Pictures that do not compress: a commit adds one or replaces one.
struct LargeBlobs {
  static constexpr std::string_view kName = "blobs";
  static constexpr std::uint64_t kTransactions = 100;
  static constexpr std::uint64_t kBytesPerTransaction = 3 * kMiB / 4;
  static constexpr std::int64_t kLoaded = 20;

  static void Load(sql::Database& db, Random& random) {
    db.Execute("CREATE TABLE picture(id INTEGER PRIMARY KEY, versions INTEGER, content BLOB)");
    for (std::int64_t picture = 0; picture < kLoaded; ++picture) Add(db, random);
  }
  static void Step(sql::Database& db, Random& random) {
    if (db.Integer("SELECT sum(versions) FROM picture") % 2 == 0) return Add(db, random);
    const std::int64_t id = random.Between(1, kLoaded);
    db.Run("UPDATE picture SET versions = versions + 1, content = ? WHERE id = ?", Picture(random),
           id);
  }
  static void Check(sql::Database& db, std::uint64_t commits) {
    ExpectCount(db, "SELECT sum(versions) FROM picture", kLoaded + commits);
  }

  static void Add(sql::Database& db, Random& random) {
    db.Run("INSERT INTO picture VALUES(NULL, 1, ?)", Picture(random));
  }
  static Bytes Picture(Random& random) {
    return random.Noise(random.SizeBetween(kMiB / 4, 2 * kMiB));
  }
};

// One row changed a commit, anywhere in the table: the case with the least to save.
struct SingleUpdates {
  static constexpr std::string_view kName = "updates";
  static constexpr std::uint64_t kTransactions = 20'000;
  static constexpr std::uint64_t kBytesPerTransaction = 20;
  static constexpr std::int64_t kLoaded = 200'000;

  static void Load(sql::Database& db, Random& random) {
    db.Execute("CREATE TABLE account(id INTEGER PRIMARY KEY, visits INTEGER, profile TEXT)");
    for (std::int64_t id = 1; id <= kLoaded; ++id) {
      db.Run("INSERT INTO account VALUES(?, 2, ?)", id, random.Alphanumeric(80, 120));
    }
  }
  static void Step(sql::Database& db, Random& random) {
    db.Run("UPDATE account SET visits = visits + 1 WHERE id = ?", random.Between(1, kLoaded));
  }
  static void Check(sql::Database& db, std::uint64_t commits) {
    ExpectCount(db, "SELECT sum(visits - 2) FROM account", commits);
  }
};

template <typename Definition>
class Simple final : public Workload {
 public:
  static constexpr SimpleWorkload Entry() {
    return {Definition::kName, Definition::kTransactions,
            []() -> std::unique_ptr<Workload> { return std::make_unique<Simple>(); }};
  }

  [[nodiscard]] std::string name() const override { return std::string(Definition::kName); }
  [[nodiscard]] std::uint64_t BytesPerTransaction() const override {
    return Definition::kBytesPerTransaction;
  }
  void Load(sql::Database& database, std::uint64_t seed) const override {
    Random random(seed);
    Definition::Load(database, random);
  }
  [[nodiscard]] std::unique_ptr<Client> NewClient(std::uint64_t seed) const override {
    return std::make_unique<Writer>(seed);
  }
  void Check(sql::Database& database, const Tally& tally) const override {
    const std::string verdict = database.Text("PRAGMA integrity_check(1)");
    if (verdict != "ok") Fail(ErrorKind::kDamaged, "the run damaged the database: {}", verdict);
    Definition::Check(database, CountOf(tally, "write"));
  }

 private:
  class Writer final : public Client {
   public:
    explicit Writer(std::uint64_t seed) : random_(seed) {}

    std::string_view Transact(Session& session) override {
      session.Write([&](sql::Database& database) {
        Definition::Step(database, random_);
        return Session::Ending::kCommit;
      });
      return "write";
    }

   private:
    Random random_;
  };
};

}  // namespace

const SimpleWorkload& FindSimpleWorkload(std::string_view name) {
  static const std::array kWorkloads = {Simple<Logger>::Entry(), Simple<BulkLoad>::Entry(),
                                        Simple<LargeBlobs>::Entry(),
                                        Simple<SingleUpdates>::Entry()};
  std::vector<std::string_view> names;
  names.reserve(kWorkloads.size());
  for (const SimpleWorkload& workload : kWorkloads) names.push_back(workload.name);
  return kWorkloads[ParseChoice("workload", name, names)];
}

}  // namespace flashbuf::bench
