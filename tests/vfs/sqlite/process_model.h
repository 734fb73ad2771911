// Several processes on one database, against a model. A writer commits without a pause, and things
// happen to it: a stock or flashbuf process reads or writes, the file is copied, or the writer is
// stopped or killed while someone opens the file.
//
// The model: each writer's row of `progress` counts its commits, and commit N adds 1 to `hits` in a
// number of rows that only N decides. So any snapshot can be checked, and shared memory says how
// many commits were acknowledged.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <random>

#include "tests/vfs/sqlite/shared_database.h"

namespace flashbuf::testing::processes {

using namespace std::chrono_literals;

enum Author : std::uint8_t { kWriter, kGuest };

// How the processes open the database.
struct Cast {
  bool is_writer_stock = false;
  bool syncs = false;
};

struct Board {
  enum Pause : std::uint8_t { kNone, kAsked, kPaused };

  std::array<std::atomic<std::int64_t>, 2> acknowledged{};
  std::atomic<std::int64_t> hand_overs = 0;
  std::atomic<std::int64_t> guest_visits = 0;  // Odd while a guest has the database open.
  std::atomic<std::int64_t> guest_writes = 0;  // Odd while it is writing.
  std::atomic<Pause> pause = kNone;
};

inline void Require(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error(what);
}

constexpr std::int64_t RowsOfCommits(std::int64_t commits) {
  return commits * 3 + commits / 41 * 97;
}

class Model {
 public:
  Model(Board& board, Cast cast, unsigned seed) : board_(board), cast_(cast), random_(seed) {}

  [[nodiscard]] bool OneIn(unsigned odds) { return random_() % odds == 0; }
  void Dawdle(std::chrono::microseconds most) {
    std::this_thread::sleep_for(std::chrono::microseconds(random_() % most.count()));
  }

  // Stock SQLite's own busy handler sleeps for so long that the writer would never let a guest in.
  [[nodiscard]] sql::Database Open(const std::filesystem::path& path, bool is_stock,
                                   const std::string& keys = "") const {
    sql::Database database =
        is_stock ? OpenStock(path) : OpenOurs(path, (cast_.syncs ? "host_sync=on&" : "") + keys);
    sqlite3_busy_handler(
        database.handle(),
        [](void*, int) {
          std::this_thread::sleep_for(100us);
          return 1;
        },
        nullptr);
    database.Execute("PRAGMA cache_size=6; PRAGMA wal_autocheckpoint=200");
    database.Execute(cast_.syncs ? "PRAGMA synchronous=NORMAL" : "PRAGMA synchronous=OFF");
    return database;
  }

  // Requires: a transaction, or that nobody writes.
  void Check(sql::Database& database, std::array<std::int64_t, 2> least) const {
    std::int64_t rows = 0;
    for (const Author author : {kWriter, kGuest}) {
      const std::int64_t commits = CommitsOf(database, author);
      Require(commits >= least[author] && commits <= board_.acknowledged[author] + 1,
              fmt::format("{} commits, with {} acknowledged", commits, least[author]));
      rows += RowsOfCommits(commits);
    }
    Require(database.Integer("SELECT sum(hits) FROM t WHERE v = noise(k + hits, 50 + hits % 99)") ==
                rows,
            "the rows do not match the commits");
  }
  [[nodiscard]] std::array<std::int64_t, 2> Acknowledged() const {
    return {board_.acknowledged[kWriter], board_.acknowledged[kGuest]};
  }
  void Read(sql::Database& database) {
    const auto least = Acknowledged();
    const sql::Transaction snapshot(database, sql::Transaction::Kind::kRead);
    Check(database, least);
  }

  // `midway` runs inside the transaction, before and after its changes.
  void Commit(sql::Database& database, Author author, const std::function<void()>& midway) {
    if (!cursor_) NoteGuests();
    const bool reads_first = author == kWriter && OneIn(4);
    try {
      sql::Transaction transaction(
          database, reads_first ? sql::Transaction::Kind::kRead : sql::Transaction::Kind::kWrite);
      const std::int64_t number = CommitsOf(database, author) + 1;
      Require(number > board_.acknowledged[author], "a commit is lost");
      board_.acknowledged[author] = number - 1;  // A killed writer's last may be there too.
      if (!reads_first) midway();
      database.Run("UPDATE progress SET commits = ? WHERE author = ?", number, int{author});
      database.Run(
          "UPDATE t SET hits = hits + 1, v = noise(k + hits + 1, 50 + (hits + 1) % 99)"
          "  WHERE k BETWEEN ?1 AND ?1 + ?2 - 1",
          1 + number * 61 % 200, RowsOfCommits(number) - RowsOfCommits(number - 1));
      midway();
      transaction.Commit();
      board_.acknowledged[author] = number;
    } catch (const sql::Failure& failure) {
      Require(failure.code() == SQLITE_BUSY && (reads_first || cursor_) &&
                  StockWouldRefuse(database, failure.extended_code()),
              fmt::format("{} ({})", failure.what(), failure.extended_code()));
      cursor_.reset();
    }
  }

  // Until it is killed. It reopens now and then, since a long-lived connection would learn not to
  // buffer beside so many visitors.
  [[noreturn]] void Write(const std::filesystem::path& path, bool is_wal) {
    for (;;) {
      sql::Database database = Open(path, cast_.is_writer_stock, "pool=64k&log=256k");
      sql::Database reader = Open(path, cast_.is_writer_stock);
      std::optional<sql::Transaction> snapshot;
      std::array<std::int64_t, 2> seen{};
      std::int64_t counted = 0;
      while (cast_.is_writer_stock ? !OneIn(8) : counted == 0 || !OneIn(2)) {
        for (int i = 0; i < 8; ++i) {
          if (!cursor_ && OneIn(20)) {
            NoteGuests();
            (void)cursor_.emplace(database.Query("SELECT * FROM progress")).Next();
          } else if (OneIn(5)) {
            cursor_.reset();
          }
          Commit(database, kWriter, [&] { PauseIfAsked(database); });
        }
        if (snapshot) Check(reader, seen);
        snapshot.reset();
        if (is_wal && OneIn(2)) {
          seen = Acknowledged();
          snapshot.emplace(reader, sql::Transaction::Kind::kRead);
          Check(reader, seen);
        }
        if (cast_.is_writer_stock) continue;
        const std::int64_t hand_overs = Stat(database, "sharing.hand_overs");
        board_.hand_overs += hand_overs - std::exchange(counted, hand_overs);
      }
      cursor_.reset();
    }
  }

 private:
  static std::int64_t CommitsOf(sql::Database& database, Author author) {
    return database.Integer("SELECT commits FROM progress WHERE author = ?", int{author});
  }

  void NoteGuests() {
    guest_visits_ = board_.guest_visits;
    guest_writes_ = board_.guest_writes;
  }

  // A reader cannot become a writer beside another, or after another's commit. In WAL mode a guest
  // that only reads also takes the write lock for a moment, if it finds the index's header torn.
  [[nodiscard]] bool StockWouldRefuse(sql::Database& database, int code) const {
    const auto met = [](std::int64_t then, std::int64_t now) {
      return then % 2 == 1 || then != now;
    };
    return met(guest_writes_, board_.guest_writes) ||
           (code == SQLITE_BUSY && met(guest_visits_, board_.guest_visits) &&
            database.Text("PRAGMA journal_mode") == "wal");
  }

  void PauseIfAsked(sql::Database& database) {
    if (board_.pause != Board::kAsked || OneIn(2)) return;
    if (!cast_.is_writer_stock && !IsBuffering(database)) return;
    for (board_.pause = Board::kPaused; board_.pause == Board::kPaused;) Dawdle(200us);
  }

  Board& board_;
  const Cast cast_;
  std::mt19937 random_;
  std::optional<sql::Cursor> cursor_;  // Keeps the writer's snapshot open across its commits.
  // When that snapshot was taken.
  std::int64_t guest_visits_ = 0;
  std::int64_t guest_writes_ = 0;
};

class Processes : public SharedDatabase {
 protected:
  explicit Processes(Cast cast = {}) : cast_(cast) {}
  ~Processes() override {
    if (writer_ > 0) EndWriter();
    ::munmap(&board_, sizeof board_);
  }

  // FLASHBUF_HAND_OVERS sets the length of a run.
  [[nodiscard]] static std::int64_t HandOversWanted(std::int64_t by_default) {
    const char* const length = std::getenv("FLASHBUF_HAND_OVERS");
    return length != nullptr ? std::stoll(length) : by_default;
  }

  void Start() {
    OpenStock(path()).Execute(
        "PRAGMA journal_mode=" + GetParam().journal +
        "; CREATE TABLE progress(author INTEGER PRIMARY KEY, commits);"
        "INSERT INTO progress VALUES(0, 0), (1, 0);"
        "CREATE TABLE t(k INTEGER PRIMARY KEY, hits, v); CREATE INDEX by_hits ON t(hits);" +
        ForEachNumber(300, "INSERT INTO t SELECT i, 0, noise(i, 50)"));
    StartWriter();
  }

  // One thing, chosen at random, happens to the writer.
  void Disturb() {
    model_.Dawdle(3ms);
    if (model_.OneIn(8)) {
      ++events_["copies"];
      Copy();
    } else if (model_.OneIn(8)) {
      ++events_["kills"];
      // Only flashbuf can open what a killed flashbuf writer left sealed.
      const pid_t guest = StartGuest(/*may_be_stock=*/cast_.is_writer_stock);
      model_.Dawdle(3ms);
      EndWriter();
      StartWriter();
      EXPECT_EQ(WaitForChild(guest), kDied);
    } else {
      const bool stops = model_.OneIn(8);
      ++events_[stops ? "stops" : "visits"];
      if (stops) ::kill(writer_, SIGSTOP);
      const pid_t guest = StartGuest(/*may_be_stock=*/true);
      if (stops) model_.Dawdle(10ms);
      ::kill(writer_, SIGCONT);
      EXPECT_EQ(WaitForChild(guest), kDied);
    }
  }
  [[nodiscard]] bool HasEverythingHappened() const { return events_.size() == 4; }

  // Disturbs a flashbuf writer whenever it is buffering.
  void ProvokeHandOvers(std::int64_t wanted) {
    while ((board_.hand_overs < wanted || !HasEverythingHappened()) && !HasFailure() &&
           AwaitWriter([&] { return std::filesystem::exists(log()); })) {
      Disturb();
    }
  }

  void Finish() {
    if (writer_ > 0) EndWriter();
    CheckAll(OpenOurs(path()));
    fmt::print("{} hand-overs, {} commits of the writer and {} of guests; {}\n",
               board_.hand_overs.load(), board_.acknowledged[kWriter].load(),
               board_.acknowledged[kGuest].load(), events_);
  }
  void CheckAll(sql::Database database) {
    EXPECT_EQ(database.Text("PRAGMA integrity_check"), "ok");
    model_.Read(database);
  }

  void StartWriter() {
    writer_ = StartChild([&, seed = static_cast<unsigned>(random_())] {
      ::prctl(PR_SET_PDEATHSIG, SIGKILL);
      Model(board_, cast_, seed).Write(path(), IsWal());
    });
  }
  void EndWriter() {
    ::kill(writer_, SIGKILL);
    EXPECT_EQ(WaitForChild(std::exchange(writer_, 0)), kDied);
  }
  [[nodiscard]] bool WriterLives() {
    if (::waitpid(writer_, nullptr, WNOHANG) == 0) return true;
    writer_ = 0;
    ADD_FAILURE() << "the writer failed";
    return false;
  }
  template <typename Event>
  [[nodiscard]] bool AwaitWriter(Event event) {
    while (!event()) {
      if (!WriterLives()) return false;
      std::this_thread::sleep_for(200us);
    }
    return true;
  }

  pid_t StartGuest(bool may_be_stock) {
    return StartChild([&, seed = static_cast<unsigned>(random_())] {
      Model model(board_, cast_, seed);
      ++board_.guest_visits;
      const bool is_stock = may_be_stock && !model.OneIn(3);
      sql::Database database = model.Open(path(), is_stock);
      model.Read(database);
      while (model.OneIn(2)) {
        ++board_.guest_writes;
        model.Commit(database, kGuest, [] {});
        ++board_.guest_writes;
        model.Read(database);
      }
      if (model.OneIn(20)) Require(database.Text("PRAGMA integrity_check") == "ok", "integrity");
      if (model.OneIn(8)) database.Execute("PRAGMA wal_checkpoint(PASSIVE)");
      database = sql::Database(":memory:");
      ++board_.guest_visits;
    });
  }

  // In the middle of one of the writer's transactions.
  template <typename Action>
  void WhileWriterPauses(Action action) {
    board_.pause = Board::kAsked;
    if (!AwaitWriter([&] { return board_.pause == Board::kPaused; })) return;
    action();
    board_.pause = Board::kNone;
  }

  // A flashbuf writer hands over a file that is whole without its journal or WAL.
  void Copy() {
    std::array<std::int64_t, 2> least{};
    WhileWriterPauses([&] {
      least = model_.Acknowledged();
      WriteFile(dir_ / "copy", ReadFile(path()));
      const std::string suffix = IsWal() ? "-wal" : "-journal";
      if (cast_.is_writer_stock && std::filesystem::exists(path() += suffix)) {
        WriteFile(dir_ / ("copy" + suffix), ReadFile(path() += suffix));
      }
    });
    if (HasFailure()) return;
    sql::Database copy = OpenStock(dir_ / "copy");
    model_.Check(copy, least);
  }

  Board& board_ = *new (::mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE,
                               MAP_SHARED | MAP_ANONYMOUS, -1, 0)) Board;
  const Cast cast_;
  Model model_{board_, cast_, 18};
  std::map<std::string, int> events_;
  std::mt19937 random_{17};
  pid_t writer_ = 0;
};

}  // namespace flashbuf::testing::processes
