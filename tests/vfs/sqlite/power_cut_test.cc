// Cuts the power of a NAND store at every program and erase, and again during recovery.
#include <fmt/format.h>

#include <random>

#include "tests/support/sweep.h"
#include "tests/vfs/sqlite/crash_script.h"

namespace flashbuf::testing {
namespace {

struct CutCase {
  std::string name;
  std::string keys;
  std::string pragmas;
  bool durable = true;
  std::uint64_t stride = 1;

  friend std::ostream& operator<<(std::ostream& out, const CutCase& cut) { return out << cut.name; }
};

class PowerCut : public ::testing::TestWithParam<CutCase> {
 protected:
  sql::Database Open(std::optional<std::uint64_t> cut) {
    return OpenOurs(
        path_,
        fmt::format(
            "{}&pages_per_block=8&capacity=640k&spare=15%&{}&power_cut_after={}&fault_seed={}",
            CrashScript::kKeys, GetParam().keys, cut ? std::to_string(*cut) : "off", ++seed_));
  }

  static bool PowerWasCut() {
    return std::string_view(flashbuf_sqlite_last_error()).find("power") != std::string_view::npos;
  }
  static void ForgetLastError() { EXPECT_EQ(flashbuf_sqlite_register("?", 0), SQLITE_ERROR); }

  // Returns whether the cut came before `action` had done all its writing.
  template <typename Action>
  bool IsCutDuring(Action action) {
    ForgetLastError();
    try {
      action();
    } catch (const sql::Failure& failure) {
      EXPECT_TRUE(PowerWasCut()) << failure.what() << ": " << flashbuf_sqlite_last_error();
    }
    return PowerWasCut();
  }

  // Leaves no table, but free pages scattered over the chip, for collection to copy.
  void Age() {
    sql::Database database = Open(std::nullopt);
    database.Execute("CREATE TABLE old(v);" +
                     ForEachNumber(85, "INSERT INTO old SELECT noise(i, 3900)"));
    std::mt19937 random(13);
    for (int i = 0; i < 300; ++i) {
      database.Run("UPDATE old SET v = noise(-?, 3900) WHERE rowid = ?", i, 1 + random() % 85);
    }
    database.Execute("PRAGMA secure_delete=OFF; DROP TABLE old");
  }

  // The pages that collection copies when power stays on.
  std::int64_t CollectedWithoutCuts() {
    const std::string start = ReadFile(path_);
    std::int64_t pages = 0;
    for (const std::vector<std::string>& steps : CrashScript::Get().sessions()) {
      sql::Database database = Open(std::nullopt);
      database.Execute(CrashScript::kPragmas + GetParam().pragmas);
      for (const std::string& step : steps) database.Execute(step);
      pages += Stat(database, "device.programs_by_cause.collection");
    }
    WriteFile(path_, start);
    return pages;
  }

  const TempDir dir_;
  const std::filesystem::path path_ = dir_ / "db";
  std::uint64_t seed_ = 0;
};

TEST_P(PowerCut, KeepsEveryAcknowledgedCommitAndNoPartOfAnother) {
  const CrashScript& script = CrashScript::Get();
  const std::uint64_t stride = std::max<std::uint64_t>(GetParam().stride, SweepStride());
  Age();
  if (GetParam().stride == 1) {
    ASSERT_GT(CollectedWithoutCuts(), 0);
  }
  ::testing::internal::CaptureStderr();  // Every failed close says so.
  std::uint64_t cuts = 0;
  for (std::size_t session = 0; session < script.sessions().size() && !HasFailure(); ++session) {
    const std::string start = ReadFile(path_);
    for (std::uint64_t cut = 1; !HasFailure(); cut += stride, ++cuts) {
      WriteFile(path_, start);
      std::size_t acknowledged = 0;
      if (!IsCutDuring([&] {
            script.Run(
                session, [&] { return Open(cut); }, GetParam().pragmas, [&] { ++acknowledged; });
          })) {
        break;
      }
      const auto expect_whole = [&] {
        sql::Database database = Open(std::nullopt);
        const std::string found = Fingerprint(database);
        EXPECT_TRUE(
            script.Allows(found, session, GetParam().durable ? acknowledged : 0, acknowledged + 1))
            << "session " << session << ", cut " << cut << ", step " << acknowledged << ": "
            << found;
      };
      // Recovery is cut once after each cut, and at every one of its own steps after some.
      const std::string crashed = ReadFile(path_);
      for (std::uint64_t again = 1; cuts % 30 == 7 && IsCutDuring([&] { Open(again); }); ++again) {
        expect_whole();
        WriteFile(path_, crashed);
      }
      WriteFile(path_, crashed);
      IsCutDuring([&] { Open(1 + cuts % 13); });
      expect_whole();
    }
  }
  ::testing::internal::GetCapturedStderr();
  EXPECT_GT(cuts * stride, 200U);
  RecordProperty("cuts", static_cast<int>(cuts));
}

INSTANTIATE_TEST_SUITE_P(
    , PowerCut,
    ::testing::Values(
        CutCase{"Wal", "parked=25%", "PRAGMA journal_mode=wal"},
        CutCase{"Rollback", "parked=25%", "PRAGMA journal_mode=delete"},
        CutCase{"WalUnparked", "parked=0", "PRAGMA journal_mode=wal", true, 3},
        CutCase{"SmallDevicePages", "nand_page_size=2k&policy=afapra&capacity=1m", "", true, 7},
        CutCase{"Scftl", "ftl=scftl", "", true, 7},
        CutCase{"LogBlock", "ftl=log-block", "", true, 13},
        CutCase{"WalNormal", "", "PRAGMA journal_mode=wal; PRAGMA synchronous=NORMAL", false, 3},
        CutCase{"RollbackOff", "", "PRAGMA synchronous=OFF", false, 3}),
    ::testing::PrintToStringParamName());

}  // namespace
}  // namespace flashbuf::testing
