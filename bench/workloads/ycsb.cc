#include "bench/workloads/ycsb.h"

#include <fmt/core.h>

#include "base/fail.h"

namespace flashbuf::bench {
namespace {

constexpr double kYcsbSkew = 0.99;
constexpr std::int64_t kYcsbLongestScan = 100;
constexpr std::uint64_t kYcsbStride = 2'654'435'761;

// One-to-one: the finaliser of SplitMix64.
std::uint64_t Scatter(std::uint64_t number) {
  number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9;
  number = (number ^ number >> 27) * 0x94d049bb133111eb;
  return number ^ number >> 31;
}

void InsertYcsbRow(sql::Database& database, const std::string& key, const std::string& value) {
  const auto field = [&](std::size_t i) {
    return value.substr(i * kYcsbFieldBytes, kYcsbFieldBytes);
  };
  database.Run("INSERT INTO usertable VALUES(?,?,?,?,?,?,?,?,?,?,?)", key, field(0), field(1),
               field(2), field(3), field(4), field(5), field(6), field(7), field(8), field(9));
}

class SqliteYcsbClient final : public Client {
 public:
  explicit SqliteYcsbClient(const YcsbStream& stream) : stream_(stream) {}

  std::string_view Transact(Session& session) override {
    const YcsbOperation operation = stream_.Next();
    if (operation.value.empty()) {
      session.Read([&](sql::Database& database) { Select(database, operation); });
    } else {
      session.Write([&](sql::Database& database) {
        Change(database, operation);
        return Session::Ending::kCommit;
      });
    }
    return NameOf(operation.kind);
  }

 private:
  static void Select(sql::Database& database, const YcsbOperation& operation) {
    sql::Cursor rows =
        database.Row("SELECT * FROM usertable WHERE ycsb_key >= ? ORDER BY ycsb_key LIMIT ?",
                     operation.key, operation.rows);
    if (rows.Text(0) != operation.key) Fail(ErrorKind::kDamaged, "{} is lost", operation.key);
    while (rows.Next()) {
    }
  }

  static void Change(sql::Database& database, const YcsbOperation& operation) {
    if (operation.kind == YcsbKind::kInsert) {
      InsertYcsbRow(database, operation.key, operation.value);
      return;
    }
    if (operation.kind == YcsbKind::kReadModifyWrite) Select(database, operation);
    database.Run(
        fmt::format("UPDATE usertable SET field{} = ? WHERE ycsb_key = ?", operation.field),
        operation.value, operation.key);
  }

  YcsbStream stream_;
};

class SqliteYcsb final : public Workload {
 public:
  SqliteYcsb(const YcsbMix& mix, std::uint64_t records) : mix_(mix), records_(records) {}

  [[nodiscard]] std::string name() const override { return mix_.name(); }
  [[nodiscard]] std::map<std::string, std::uint64_t> parameters() const override {
    return {{"records", records_}};
  }
  [[nodiscard]] std::uint64_t BytesPerTransaction() const override {
    return mix_.writing == YcsbKind::kInsert ? 2 * kYcsbRecordBytes * mix_.write_percent / 100 : 0;
  }

  void Load(sql::Database& database, std::uint64_t seed) const override {
    std::string columns = "ycsb_key TEXT PRIMARY KEY";
    for (std::size_t i = 0; i < kYcsbFields; ++i) columns += fmt::format(", field{} TEXT", i);
    database.Execute("CREATE TABLE usertable(" + columns + ")");
    Random random(seed);
    for (std::uint64_t record = 0; record < records_; ++record) {
      InsertYcsbRow(database, YcsbKey(record), YcsbValue(random));
    }
  }
  [[nodiscard]] std::unique_ptr<Client> NewClient(std::uint64_t seed) const override {
    return std::make_unique<SqliteYcsbClient>(YcsbStream(mix_, records_, seed));
  }
  void Check(sql::Database& database, const Tally& tally) const override {
    ExpectCount(database,
                "SELECT count(*) FROM pragma_integrity_check WHERE integrity_check <> 'ok'", 0);
    ExpectCount(database, "SELECT count(*) FROM usertable",
                records_ + CountOf(tally, NameOf(YcsbKind::kInsert)));
  }

 private:
  const YcsbMix mix_;
  const std::uint64_t records_;
};

}  // namespace

std::string_view NameOf(YcsbKind kind) {
  constexpr std::array kNames = {"read", "update", "insert", "scan", "read_modify_write"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::string YcsbKey(std::uint64_t record) { return fmt::format("user{:020}", Scatter(record)); }

std::string YcsbValue(Random& random, int bytes) { return random.Alphanumeric(bytes, bytes); }

std::uint64_t YcsbUserBytes(const Tally& tally) {
  const auto count = [&](YcsbKind kind) { return CountOf(tally, NameOf(kind)); };
  const std::uint64_t updates = count(YcsbKind::kUpdate) + count(YcsbKind::kReadModifyWrite);
  return updates * (kYcsbKeyBytes + kYcsbFieldBytes) + count(YcsbKind::kInsert) * kYcsbRecordBytes;
}

YcsbStream::YcsbStream(const YcsbMix& mix, std::uint64_t records, std::uint64_t seed)
    : mix_(mix),
      records_(records),
      first_own_(Scatter(seed) >> 2 | std::uint64_t{1} << 63),
      random_(seed),
      ranks_(records, kYcsbSkew) {}

YcsbOperation YcsbStream::Next() {
  YcsbOperation operation;
  operation.kind = random_.Percent(mix_.write_percent) ? mix_.writing : mix_.reading;
  if (operation.kind == YcsbKind::kInsert) {
    operation.key = YcsbKey(first_own_ + inserted_++);
    operation.value = YcsbValue(random_);
    return operation;
  }
  operation.key = YcsbKey(PopularRecord());
  if (operation.kind == YcsbKind::kScan) {
    operation.rows = random_.Between(1, kYcsbLongestScan);
  } else if (operation.kind != YcsbKind::kRead) {
    operation.field = random_.SizeBetween(0, kYcsbFields - 1);
    operation.value = YcsbValue(random_, kYcsbFieldBytes);
  }
  return operation;
}

std::uint64_t YcsbStream::PopularRecord() {
  const std::uint64_t rank = ranks_.Draw(random_);
  // A stride that is a larger prime reaches every record once, and parts the popular ones, which
  // would otherwise have been loaded side by side.
  if (!mix_.reads_latest) return rank * kYcsbStride % records_;
  return rank < inserted_ ? first_own_ + inserted_ - 1 - rank : records_ - 1 - (rank - inserted_);
}

std::unique_ptr<Workload> YcsbOnSqlite(const YcsbMix& mix, std::uint64_t records) {
  return std::make_unique<SqliteYcsb>(mix, records);
}

}  // namespace flashbuf::bench
