#include "cli/store/rescue.h"

#include <fmt/format.h>

#include <random>

#include "tests/support/command_fixture.h"
#include "tests/support/errors.h"

namespace flashbuf::testing {
namespace {

using ::testing::Contains;

class Rescue : public ::testing::Test {
 protected:
  static constexpr std::size_t kPage = 512;

  // `insert` selects from n(i).
  static std::string Fill(int first, int last, const std::string& insert) {
    return fmt::format("WITH n(i) AS (VALUES({}) UNION ALL SELECT i + 1 FROM n WHERE i < {}) {};",
                       first, last, insert);
  }
  static sql::Database Open(const std::filesystem::path& path) {
    sql::Database database(path);
    database.Execute("PRAGMA synchronous = OFF; PRAGMA secure_delete = OFF");
    return database;
  }
  // Changes the original, and returns its bytes.
  std::string Change(const std::string& script) {
    Open(original_).Execute(fmt::format("PRAGMA page_size = {}; {}", kPage, script));
    return ReadFile(original_);
  }
  [[nodiscard]] Words Original(const std::string& query) { return Open(original_).Rows(query); }
  [[nodiscard]] Words Saved(const std::string& query) { return Open(target_).Rows(query); }
  // The offset of the first page of the original that `where` picks from dbstat.
  [[nodiscard]] std::size_t Offset(const std::string& where) {
    return (Open(original_).Integer("SELECT pageno FROM dbstat WHERE " + where) - 1) * kPage;
  }
  static std::string Blanked(std::string bytes, std::size_t offset) {
    return bytes.replace(offset, kPage, kPage, '\0');
  }
  cli::Rescued From(const std::string& bytes) {
    WriteFile(folder_ / "pages", bytes);
    std::filesystem::remove(target_);
    cli::Rescued rescued = cli::RescueRows(folder_ / "pages", target_);
    EXPECT_THAT(Saved("PRAGMA integrity_check"), ElementsAre("ok"));
    return rescued;
  }
  void ExpectSame(const Words& queries) {
    for (const std::string& query : queries) EXPECT_EQ(Saved(query), Original(query)) << query;
  }

  TempDir folder_;
  std::filesystem::path original_ = folder_ / "original.db";
  std::filesystem::path target_ = folder_ / "target.db";
};

constexpr const char* kEveryKindOfTable = R"(
  CREATE TABLE "a ""b"(id INTEGER PRIMARY KEY AUTOINCREMENT, v, r REAL UNIQUE);
  INSERT INTO "a ""b" VALUES(-9223372036854775808, -129, 1), (1, '', 2.5), (2, x'', NULL),
    (3, char(65279, 65279, 233, 128512), -1e300), (4, 140737488355328, 0), (5, zeroblob(3000), 7),
    (6, replace(hex(zeroblob(20000)), '0', 'xy'), 8), (99, 0, 9);
  DELETE FROM "a ""b" WHERE id = 99;
  CREATE TABLE keyed(a, twice AS (b * 2), b INT, c TEXT, PRIMARY KEY(c DESC, b)) WITHOUT ROWID;
  WITH n(i) AS (VALUES(1) UNION ALL SELECT i + 1 FROM n WHERE i < 60)
    INSERT INTO keyed SELECT hex(randomblob(i * 4)), i, i % 7 FROM n;
  CREATE INDEX by_b ON keyed(b + 1) WHERE b > 3;
  CREATE TABLE grown(rowid, s AS (rowid || 's') STORED, v AS (1), w INTEGER PRIMARY KEY DESC);
  INSERT INTO grown(oid, rowid, w) VALUES(70, 'x', 5);
  ALTER TABLE grown ADD COLUMN later DEFAULT 'unset';
  INSERT INTO grown VALUES('y', 6, NULL);
  CREATE VIEW seen AS SELECT * FROM grown;
  CREATE VIRTUAL TABLE words USING fts5(body);
  INSERT INTO words VALUES('green tea'), ('black coffee');
  CREATE TRIGGER grown AFTER INSERT ON grown BEGIN DELETE FROM keyed; END;
  ANALYZE; PRAGMA user_version = -7; PRAGMA application_id = 42;)";

TEST_F(Rescue, ASoundDatabaseComesOutTheSame) {
  const struct {
    const char* pragmas;
    int reserved;
  } cases[] = {
      {"PRAGMA page_size = 512; PRAGMA auto_vacuum = FULL", 32},
      {"PRAGMA page_size = 1024; PRAGMA encoding = 'UTF-16be'; PRAGMA auto_vacuum = 2", 0},
      {"PRAGMA page_size = 4096; PRAGMA encoding = 'UTF-16le'; PRAGMA journal_mode = WAL", 8},
      {"PRAGMA page_size = 65536", 0},
  };
  for (auto [pragmas, reserved] : cases) {
    SCOPED_TRACE(pragmas);
    std::filesystem::remove(original_);
    {
      sql::Database database = Open(original_);
      sqlite3_file_control(database.handle(), "main", SQLITE_FCNTL_RESERVE_BYTES, &reserved);
      database.Execute(fmt::format("{}; {}", pragmas, kEveryKindOfTable));
    }
    EXPECT_THAT(From(ReadFile(original_)).doubts, IsEmpty());
    ExpectSame({"SELECT type, name, tbl_name, sql FROM sqlite_master ORDER BY 1, 2",
                R"(SELECT id, typeof(v), hex(v), quote(r) FROM "a ""b")", "SELECT * FROM keyed",
                "SELECT oid, * FROM grown", "SELECT * FROM sqlite_sequence",
                "SELECT * FROM sqlite_stat1", "SELECT rowid, * FROM words('tea')",
                "PRAGMA page_size; PRAGMA encoding; PRAGMA user_version; PRAGMA application_id",
                "PRAGMA journal_mode; PRAGMA auto_vacuum"});
  }
}

TEST_F(Rescue, RefusesAFileWithoutAHeader) {
  const std::string sound = Change("CREATE TABLE t(x)");
  const auto with = [&](std::size_t at, char byte) {
    return std::string(sound).replace(at, 1, 1, byte);
  };
  for (const auto& test : std::map<std::string, std::string>{{"too short", sound.substr(0, 99)},
                                                             {"does not start", with(0, 'x')},
                                                             {"page size is 768", with(16, 3)},
                                                             {"reserves", with(20, 33)},
                                                             {"encoding is 4", with(59, 4)}}) {
    EXPECT_THAT([&] { From(test.second); }, FailsWith(ErrorKind::kDamaged, test.first));
    EXPECT_FALSE(std::filesystem::exists(target_));
  }
}

TEST_F(Rescue, RowidsTellTwinTablesApart) {
  const std::string old = Change("CREATE TABLE a(v TEXT); CREATE TABLE b(v TEXT);" +
                                 Fill(1, 100, "INSERT INTO a SELECT 'a' || i FROM n") +
                                 Fill(1, 400, "INSERT INTO b SELECT 'b' || i FROM n"));
  std::string mixed = Change(Fill(101, 250, "INSERT INTO a SELECT 'a' || i FROM n") +
                             Fill(401, 600, "INSERT INTO b SELECT 'b' || i FROM n"));
  mixed.replace(0, 3 * kPage, old, 0, 3 * kPage);  // The header and both roots.
  const cli::Rescued rescued = From(mixed);
  EXPECT_EQ(rescued.tables, 2);
  EXPECT_EQ(rescued.rows, 850);
  EXPECT_THAT(rescued.doubts, Contains(HasSubstr("stray pages")));
  ExpectSame({"SELECT rowid, v FROM a", "SELECT rowid, v FROM b"});
}

TEST_F(Rescue, RowsThatFitTwoTablesAreLostAndFound) {
  const std::string bytes = Change("CREATE TABLE a(v); CREATE TABLE b(v);" +
                                   Fill(1, 200, "INSERT INTO a(rowid, v) SELECT 2 * i, i FROM n"));
  From(Blanked(bytes, Offset("name = 'a'")));
  EXPECT_EQ(Saved("SELECT id, c0 FROM lost_and_found ORDER BY id"),
            Original("SELECT rowid, v FROM a"));
}

TEST_F(Rescue, TheVersionThatTheRootReachesWins) {
  const std::string old = Change(
      "CREATE TABLE t(id INTEGER PRIMARY KEY ON CONFLICT REPLACE, v);"
      "INSERT INTO t VALUES(1, 'old'), (2, 'kept')");
  const std::string now = Change("UPDATE t SET v = 'new' WHERE id = 1");
  EXPECT_THAT(From(now + old.substr(kPage)).doubts, Contains(HasSubstr("two versions")));
  ExpectSame({"SELECT * FROM t"});
}

TEST_F(Rescue, DeletedRowsStayOutOfTheirTable) {
  Change("CREATE TABLE t(v);" + Fill(1, 300, "INSERT INTO t SELECT 'row ' || i FROM n"));
  From(Change("DELETE FROM t"));
  ExpectSame({"SELECT * FROM t", "SELECT name FROM sqlite_master"});
}

TEST_F(Rescue, AStaleFreeListHidesNoRows) {
  Change("CREATE TABLE t(v TEXT); CREATE TABLE gone(v); INSERT INTO gone VALUES(zeroblob(9000))");
  std::string mixed = Change("DROP TABLE gone");
  const std::string now = Change(Fill(1, 200, "INSERT INTO t SELECT 'row ' || i FROM n"));
  for (const std::string& leaf : Original("SELECT pageno FROM dbstat('main') WHERE path > '/'")) {
    const std::size_t offset = (std::stoul(leaf) - 1) * kPage;
    mixed.replace(offset, kPage, now, offset, kPage);
  }
  From(Blanked(mixed, Offset("name = 't'")));
  EXPECT_EQ(Saved("SELECT id, c0 FROM lost_and_found WHERE source = 't' "
                  "UNION SELECT rowid, v FROM t"),
            Original("SELECT rowid, v FROM t"));
}

TEST_F(Rescue, ARowWithABrokenChainKeepsItsStart) {
  const std::string bytes =
      Change("CREATE TABLE t(a, b); INSERT INTO t VALUES('first', hex(zeroblob(1000))), (2, 2)");
  for (const char* end : {"ASC", "DESC"}) {
    const std::size_t page = Offset(fmt::format("pagetype = 'overflow' ORDER BY path {}", end));
    EXPECT_THAT(From(Blanked(bytes, page)).doubts, ElementsAre(HasSubstr("lack their end")));
    EXPECT_THAT(
        Saved("SELECT * FROM t; SELECT source, id, c0, substr(c1, 1, 2) FROM lost_and_found"),
        ElementsAre("2|2", "t|1|first|00"));
  }
}

TEST_F(Rescue, LongRowsOfADamagedFileAreADoubt) {
  const std::string bytes = Change("CREATE TABLE t(v); INSERT INTO t VALUES(zeroblob(900))");
  EXPECT_THAT(From(bytes + std::string(kPage, 'x')).doubts, ElementsAre(HasSubstr("span")));
}

TEST_F(Rescue, RowsThatBreakAConstraintAreSetAside) {
  const cli::Rescued rescued = From(Change(R"(
    CREATE TABLE t(a, b); INSERT INTO t VALUES(1, 1), (1, 2), (NULL, 3), (4, -4);
    CREATE INDEX i ON t(a); PRAGMA writable_schema = ON;
    UPDATE sqlite_master SET sql = iif(name = 't', 'CREATE TABLE t(a NOT NULL, b CHECK(b > 0))',
                                                   'CREATE UNIQUE INDEX i ON t(a)'))"));
  EXPECT_THAT(rescued.doubts, ElementsAre(HasSubstr("UNIQUE")));
  EXPECT_THAT(Saved("SELECT b FROM t; SELECT c1 FROM lost_and_found"),
              ElementsAre("1", "2", "3", "-4"));
}

TEST_F(Rescue, WhatNeedsTheApplicationIsADoubt) {
  const cli::Rescued rescued = From(Change(R"(
    CREATE TABLE t(a TEXT COLLATE nocase PRIMARY KEY, b CHECK(abs(b))) WITHOUT ROWID;
    INSERT INTO t VALUES('x', 1); ALTER TABLE t ADD COLUMN c DEFAULT 5; CREATE INDEX i ON t(abs(b));
    PRAGMA writable_schema = ON;
    UPDATE sqlite_master SET sql = replace(replace(sql, 'nocase', 'theirs'), 'abs', 'mine');
    INSERT INTO sqlite_master VALUES('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING own'))"));
  EXPECT_THAT(rescued.doubts, ElementsAre(HasSubstr("theirs"), HasSubstr("mine")));
  EXPECT_THAT(Saved("SELECT * FROM t; SELECT name FROM sqlite_master"),
              ElementsAre("x|1|5", "t", "v"));
}

TEST_F(Rescue, ASchemaRowCanOnlyCreateWhatItNames) {
  const cli::Rescued rescued = From(Change(R"(
    CREATE TABLE t(v); INSERT INTO t VALUES(1); PRAGMA writable_schema = ON;
    INSERT INTO sqlite_master VALUES
      ('view', 'a', 'a', 0, 'CREATE VIEW a AS SELECT 1; DROP TABLE t'),
      ('view', 'b', 'b', 0, 'DROP TABLE t'), ('view', 'c', 'c', 0, 'CREATE VIEW d AS SELECT 1'),
      ('table', 'e', 'e', 0,
       'CREATE TABLE e AS WITH n(i) AS (VALUES(1) UNION ALL SELECT i FROM n) SELECT * FROM n'))"));
  EXPECT_EQ(rescued.doubts.size(), 3);
  EXPECT_THAT(Saved("SELECT * FROM t; SELECT name FROM sqlite_master"), ElementsAre("1", "t", "a"));
}

TEST_F(Rescue, FindsASchemaThatHasLostItsRoot) {
  std::string script;
  for (int at = 0; at < 30; ++at) {
    script += fmt::format("CREATE TABLE t{0}(v); INSERT INTO t{0} VALUES({0});", at);
  }
  EXPECT_EQ(From(Change(script).replace(100, kPage - 100, kPage - 100, '\0')).rows, 30);
  ExpectSame({"SELECT sql FROM sqlite_master ORDER BY name", "SELECT * FROM t29"});
}

TEST_F(Rescue, RebuildsAFullTextIndex) {
  const std::string bytes = Change("CREATE VIRTUAL TABLE f USING fts5(v);" +
                                   Fill(1, 100, "INSERT INTO f SELECT 'word' || i FROM n"));
  From(Blanked(bytes, Offset("name = 'f_data' AND pagetype = 'leaf'")));
  ExpectSame({"SELECT rowid FROM f('word77')", "SELECT count(*) FROM f('word*')"});
}

// Stock SQLite says which rows lie on which page of each version.
TEST_F(Rescue, EveryRowOnAPageOfAMixSurvives) {
  const auto grow = [&](int first, int last) {
    return Change(Fill(first, last, "INSERT INTO a SELECT i * 37 % 401, 'text of ' || i FROM n") +
                  Fill(first, last, "INSERT INTO b SELECT i / 3.0, i, 'b' || i FROM n"));
  };
  const auto rows_by_page = [&] {
    std::map<std::size_t, Words> pages;
    sql::Database database = Open(original_);
    for (const std::string table : {"a", "b"}) {
      const Words rows = database.Rows("SELECT * FROM " + table + " ORDER BY rowid");
      auto next = rows.begin();
      for (sql::Cursor leaf = database.Query("SELECT pageno, ncell FROM dbstat WHERE name = ? AND "
                                             "pagetype = 'leaf' ORDER BY path",
                                             table);
           leaf.Next(); next += leaf.Integer(1)) {
        pages[leaf.Integer(0) - 1].assign(next, next + leaf.Integer(1));
      }
    }
    return pages;
  };
  Change("CREATE TABLE a(id INTEGER PRIMARY KEY, v TEXT UNIQUE); CREATE TABLE b(x REAL, y INT, z)");
  const std::array versions{std::pair{grow(1, 150), rows_by_page()},
                            std::pair{grow(151, 400), rows_by_page()}};
  const std::string query = "SELECT * FROM a; SELECT * FROM b";
  for (unsigned seed = 0; seed < 30; ++seed) {
    std::mt19937 random(seed);
    std::string mixed(versions[1].first.size(), '\0');
    std::set<std::string> wanted;
    for (std::size_t page = 0; page < mixed.size() / kPage; ++page) {
      const auto& [bytes, rows] = versions[random() % 4 <= seed % 3 ? 0 : 1];
      if (page * kPage >= bytes.size()) continue;
      mixed.replace(page * kPage, kPage, bytes, page * kPage, kPage);
      if (rows.contains(page)) wanted.insert(rows.at(page).begin(), rows.at(page).end());
    }
    From(mixed);
    const Words found = Saved(query);
    EXPECT_EQ(std::set(found.begin(), found.end()), wanted) << "seed " << seed;
  }
}

TEST_F(Rescue, AnyGarbageGivesASoundDatabase) {
  const std::string sound = Change(kEveryKindOfTable);
  for (unsigned seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    std::string bytes = sound;
    const auto any_page = [&] { return random() % (sound.size() / kPage) * kPage; };
    for (unsigned blow = 0; blow < 1 + seed * 3; ++blow) {
      const std::size_t page = any_page();
      const std::size_t from = random() % kPage;
      switch (random() % 4) {
        case 0:
          bytes.replace(page, kPage, sound, any_page(), kPage);
          break;
        case 1:
          for (std::size_t at = from; at < kPage; ++at)
            bytes[page + at] = static_cast<char>(random());
          break;
        default:  // Mostly among the headers and pointers.
          bytes[page + from % (seed % 2 == 0 ? 16 : kPage)] = static_cast<char>(random());
      }
    }
    From(bytes.replace(0, 100, sound, 0, 100).substr(0, bytes.size() - random() % 2000));
  }
}

}  // namespace
}  // namespace flashbuf::testing
