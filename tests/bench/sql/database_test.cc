#include "bench/sql/database.h"

#include "tests/support/errors.h"
#include "tests/support/paths.h"

namespace flashbuf::sql {
namespace {

using ::testing::ElementsAre;

TEST(SqlDatabase, BindsEveryKindOfValue) {
  Database database(":memory:");
  database.Execute("CREATE TABLE t(v)");
  const auto insert = [&](const auto& value) { database.Run("INSERT INTO t VALUES(?)", value); };
  insert(-7);
  insert(0.5);
  insert("it's");
  insert(std::string_view());
  insert(Bytes{std::byte{1}, std::byte{0}});
  insert(Bytes());
  insert(std::optional<int>());
  EXPECT_THAT(database.Rows("SELECT quote(v) FROM t; SELECT 1, NULL, 'a'; -- the end"),
              ElementsAre("-7", "0.5", "'it''s'", "''", "X'0100'", "X''", "NULL", "1||a"));
}

TEST(SqlDatabase, KeepsOnlyCommittedTransactions) {
  Database database(":memory:");
  database.Execute("CREATE TABLE t(v)");
  for (const bool commit : {true, false}) {
    Transaction transaction(database);
    database.Run("INSERT INTO t VALUES(?)", commit);
    if (commit) transaction.Commit();
  }
  EXPECT_THAT(database.Rows("SELECT v FROM t"), ElementsAre("1"));
}

TEST(SqlDatabase, FailuresNameTheCause) {
  const testing::TempDir directory;
  testing::WriteFile(directory / "text", std::string(4096, 'x'));
  Database database(directory / "text");
  EXPECT_THAT([&] { database.Execute("CREATE TABLE t(v)"); },
              testing::FailsWith(ErrorKind::kDamaged, "not a database"));
  EXPECT_THAT([] { (void)Database(":memory:").Integer("SELECT 1 WHERE 0"); },
              testing::FailsWith(ErrorKind::kIo, "no row"));
}

TEST(SqlDatabase, AUriNamesAnyFile) {
  const testing::TempDir directory;
  const auto path = directory / "a b?c#d%41&é.db";
  Database(Uri(path, {{"mode", "rwc"}, {"note", "10%&mode=ro"}})).Execute("CREATE TABLE t(v)");
  EXPECT_TRUE(std::filesystem::exists(path));
}

}  // namespace
}  // namespace flashbuf::sql
