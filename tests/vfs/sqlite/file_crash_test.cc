// Power cuts and I/O errors at every system call of a store with backend=file.
#include <fmt/format.h>

#include "tests/support/sweep.h"
#include "tests/vfs/sqlite/crash_script.h"
#include "tests/vfs/sqlite/test_disk.h"

namespace flashbuf::testing {
namespace {

struct DiskCase {
  std::string name;
  std::string keys;
  std::string pragmas;
  bool durable = true;
  bool is_shared = false;

  friend std::ostream& operator<<(std::ostream& out, const DiskCase& disk) {
    return out << disk.name;
  }
};

class FileCrash {
 public:
  using Filter = std::function<bool(const TestDisk::Event&)>;

  explicit FileCrash(DiskCase disk_case, std::size_t stride = SweepStride())
      : case_(std::move(disk_case)), stride_(stride) {}

  // Describes the first power cut that loses or mixes commits, if the events that `omit` picks had
  // never been made. Empty if there is none.
  std::string FirstLoss(const Filter& omit = nullptr) {
    for (std::size_t session = 0; session < script_.sessions().size(); ++session) {
      std::vector<std::size_t> acknowledged_at;
      std::vector<Folder> crashes;
      {
        TestDisk disk(dir_.path());
        Run(session, [&] {
          if (omit) std::erase_if(disk.events, omit);
          acknowledged_at.push_back(disk.events.size());
        });
        if (omit) std::erase_if(disk.events, omit);
        crashes = EveryCrash(disk);
      }
      const Folder finished = ReadFolder(dir_.path());
      for (std::size_t moment = 0; moment < crashes.size(); moment += stride_) {
        const std::size_t steps =
            std::ranges::upper_bound(acknowledged_at, moment) - acknowledged_at.begin();
        for (const std::string& found : StatesAfter(crashes[moment], moment % 20 == 0)) {
          if (script_.Allows(found, session, case_.durable ? steps : 0, steps + 1)) continue;
          return fmt::format("session {}, moment {}, step {}: {}", session, moment, steps, found);
        }
      }
      ReplaceFolder(dir_.path(), finished);
    }
    return "";
  }

  // Fails each call in turn with `error`, and the `run` calls from that one on. The program goes on
  // as programs do: it tries again, and if that fails too it opens the database again. Power may
  // then fail at any time.
  void FailEveryCall(int error, std::size_t run = 1) {
    ::testing::internal::CaptureStderr();  // Every failed close says so.
    for (std::size_t session = 0; session < script_.sessions().size(); ++session) {
      const Folder start = ReadFolder(dir_.path());
      for (std::size_t doomed = 0; !::testing::Test::HasFailure(); doomed += stride_) {
        ReplaceFolder(dir_.path(), start);
        if (!FailFrom(session, doomed, run, error)) break;
      }
    }
    ::testing::internal::GetCapturedStderr();
  }

  [[nodiscard]] std::size_t recoveries() const { return recoveries_; }

 private:
  sql::Database Open() {
    return OpenOurs(dir_ / "db", fmt::format("backend=file&host_sync=on&sharing={}&{}&{}",
                                             case_.is_shared ? "auto" : "exclusive",
                                             CrashScript::kKeys, case_.keys));
  }

  sql::Database OpenWithPragmas() {
    sql::Database database = Open();
    database.Execute(CrashScript::kPragmas + case_.pragmas);
    return database;
  }

  // Returns whether the session got as far as the doomed call. Of the stock commits that lead up
  // to a take-over only the last are counted, since those calls are SQLite's own.
  bool FailFrom(std::size_t session, std::size_t doomed, std::size_t run, int error) {
    const std::vector<std::string>& steps = script_.sessions()[session];
    const std::size_t first_counted = case_.is_shared && steps.size() > 30 ? 30 : 0;
    std::size_t step = 0;
    std::size_t calls = 0;
    std::vector<std::pair<std::size_t, Folder>> crashes;  // With the steps that were acknowledged.
    const auto where = [&] {
      return fmt::format("session {}, call {}, step {}: ", session, doomed, step);
    };
    {
      TestDisk disk(dir_.path());
      disk.fault = [&](const TestDisk::Event&) {
        return step >= first_counted && calls++ >= doomed && calls <= doomed + run ? error : 0;
      };
      std::optional<sql::Database> database;
      // Stock SQLite builds on a commit whose sync failed, and a power cut then takes later ones.
      bool builds_on_failure = false;
      const auto cut_power = [&] {
        if (builds_on_failure) return;
        crashes.emplace_back(step, disk.AfterPowerCut(disk.events.size(), random_));
      };
      bool has_failed = false;
      // A few steps past the last failure show that work goes on.
      for (std::size_t failures = 0, left = 3; step < steps.size() && left > 0;) {
        try {
          if (!database) database = OpenWithPragmas();
          if (std::exchange(has_failed, false)) {
            // A commit that failed may prove to be there only after a reopen, or if it was stock.
            const std::string found = Fingerprint(*database);
            const bool is_done = !script_.Allows(found, session, step, step);
            EXPECT_TRUE(!is_done || ((failures > 1 || case_.is_shared) &&
                                     script_.Allows(found, session, step, step + 1)))
                << where() << found;
            builds_on_failure = builds_on_failure || (is_done && case_.is_shared);
            if (is_done && ++step == steps.size()) break;
          }
          database->Execute(steps[step]);
          ++step;
          if (calls > doomed + run || (calls > doomed && run == 1)) --left;
        } catch (const sql::Failure& failure) {
          EXPECT_THAT(failure.code(),
                      ::testing::AnyOf(SQLITE_IOERR, SQLITE_FULL, SQLITE_CANTOPEN, SQLITE_ERROR))
              << where() << flashbuf_sqlite_last_error();
          EXPECT_LE(++failures, 2 * run) << where() << flashbuf_sqlite_last_error();
          if (::testing::Test::HasFailure()) return false;
          has_failed = true;
          if (database) sqlite3_exec(database->handle(), "ROLLBACK", nullptr, nullptr, nullptr);
          if (failures % 2 == 0) database.reset();
        }
        if (calls > doomed) cut_power();
      }
      database.reset();
      if (calls <= doomed) return false;
      cut_power();
      disk.fault = nullptr;
      EXPECT_TRUE(script_.Allows(RecoverOnWatchedDisk(), session, step, step)) << where();
      cut_power();
    }
    for (const auto& [steps_done, folder] : crashes) {
      ReplaceFolder(dir_.path(), folder);
      const std::string found = Recover();
      EXPECT_TRUE(script_.Allows(found, session, steps_done, steps_done + 1))
          << where() << "a power cut after step " << steps_done << ": " << found;
    }
    return true;
  }

  void Run(std::size_t session, const std::function<void()>& acknowledged) {
    script_.Run(
        session, [&] { return Open(); }, case_.pragmas, acknowledged);
  }

  std::vector<Folder> EveryCrash(const TestDisk& disk) {
    std::vector<Folder> crashes;
    for (std::size_t moment = 0; moment <= disk.events.size(); ++moment) {
      crashes.push_back(disk.AfterPowerCut(moment, random_));
    }
    return crashes;
  }

  // What recovery finds, and what it finds after being cut itself: once, or at every call.
  std::vector<std::string> StatesAfter(const Folder& crashed, bool thorough) {
    ReplaceFolder(dir_.path(), crashed);
    std::vector<std::string> states;
    std::vector<Folder> again;
    {
      const TestDisk disk(dir_.path());
      states.push_back(RecoverOnWatchedDisk());
      again = thorough
                  ? EveryCrash(disk)
                  : std::vector{disk.AfterPowerCut(random_() % (disk.events.size() + 1), random_)};
    }
    for (const Folder& folder : again) {
      ReplaceFolder(dir_.path(), folder);
      states.push_back(Recover());
    }
    return states;
  }

  std::string Recover() {
    const TestDisk spares_real_syncs(dir_.path());
    return RecoverOnWatchedDisk();
  }

  std::string RecoverOnWatchedDisk() {
    ++recoveries_;
    try {
      sql::Database database = Open();
      return Fingerprint(database);
    } catch (const sql::Failure& failure) {
      return fmt::format("{}: {}", failure.what(), flashbuf_sqlite_last_error());
    }
  }

  const DiskCase case_;
  const std::size_t stride_;
  const CrashScript& script_ = case_.is_shared ? CrashScript::WithHandOvers() : CrashScript::Get();
  const TempDir dir_;
  std::mt19937 random_{11};
  std::size_t recoveries_ = 0;
};

const DiskCase kWalOnDisk{"Wal", "parked=25%", "PRAGMA journal_mode=wal"};
const DiskCase kRollbackOnDisk{"Rollback", "parked=25%", "PRAGMA journal_mode=delete"};

// With a rollback journal, stock SQLite makes a commit durable only under EXTRA.
const DiskCase kSharedWal{"SharedWal", "", "PRAGMA journal_mode=wal", true, true};
const DiskCase kSharedRollback{"SharedRollback", "", "PRAGMA synchronous=EXTRA", true, true};
const DiskCase kSharedOwnWal{"SharedExclusiveWal", "",
                             "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=wal", true, true};
const DiskCase kSharedOwnRollback{"SharedExclusiveRollback", "",
                                  "PRAGMA locking_mode=EXCLUSIVE; PRAGMA synchronous=EXTRA", true,
                                  true};

using FilePowerCutSweep = ::testing::TestWithParam<DiskCase>;

TEST_P(FilePowerCutSweep, KeepsEveryAcknowledgedCommitAndNoPartOfAnother) {
  FileCrash crash(GetParam());
  EXPECT_EQ(crash.FirstLoss(), "");
  EXPECT_GT(crash.recoveries(), SweepStride() == 1 ? 1000U : 500 / SweepStride());
  RecordProperty("recoveries", static_cast<int>(crash.recoveries()));
}

INSTANTIATE_TEST_SUITE_P(
    , FilePowerCutSweep,
    ::testing::Values(
        kWalOnDisk, kRollbackOnDisk, kSharedWal, kSharedRollback, kSharedOwnWal, kSharedOwnRollback,
        DiskCase{"WalUnparked", "parked=0", "PRAGMA journal_mode=wal"},
        DiskCase{"WalNormal", "", "PRAGMA journal_mode=wal; PRAGMA synchronous=NORMAL", false},
        DiskCase{"WalAtIntervals", "sync_interval=1h", "PRAGMA journal_mode=wal", false},
        DiskCase{"RollbackOff", "", "PRAGMA synchronous=OFF", false}),
    ::testing::PrintToStringParamName());

TEST(FilePowerCut, TheHarnessCatchesARemovedSync) {
  for (const char* name : {"db", "db-flashlog"}) {
    EXPECT_NE(FileCrash(kWalOnDisk, 1).FirstLoss([&](const TestDisk::Event& event) {
      return event.call == TestDisk::Call::kSync && event.name == name;
    }),
              "")
        << name;
  }
  EXPECT_NE(FileCrash(kWalOnDisk, 1).FirstLoss([](const TestDisk::Event& event) {
    return event.call == TestDisk::Call::kSyncNames;
  }),
            "");
}

using FileError = ::testing::TestWithParam<DiskCase>;

TEST_P(FileError, ADiskThatIsFullForAWhileLosesNothing) {
  FileCrash(GetParam(), LongSweepStride()).FailEveryCall(ENOSPC, 5);
}

TEST_P(FileError, AnIoErrorAtAnyCallLosesNothing) {
  FileCrash(GetParam(), LongSweepStride()).FailEveryCall(EIO);
}

INSTANTIATE_TEST_SUITE_P(
    , FileError,
    ::testing::Values(kWalOnDisk, kRollbackOnDisk, kSharedWal, kSharedRollback, kSharedOwnWal,
                      kSharedOwnRollback, DiskCase{"ExclusiveWal", "", kSharedOwnWal.pragmas},
                      DiskCase{"ExclusiveRollback", "", kSharedOwnRollback.pragmas}),
    ::testing::PrintToStringParamName());

}  // namespace
}  // namespace flashbuf::testing
