#pragma once

#include <flashbuf/sqlite.h>
#include <gmock/gmock.h>

#include <functional>

#include "bench/sql/database.h"
#include "tests/support/child.h"
#include "tests/support/paths.h"

namespace flashbuf::testing {

// A URI for `path` on our VFS, which this registers.
[[nodiscard]] std::string OurUri(const std::filesystem::path& path, const std::string& keys = "");

// Both give the connection noise(SEED, SIZE): text that does not compress, the same for one seed.
// And visit(), which opens and closes a database file of ours as another program would.
[[nodiscard]] sql::Database OpenOurs(const std::filesystem::path& path,
                                     const std::string& keys = "");
[[nodiscard]] sql::Database OpenStock(const std::filesystem::path& path);

// A statement that runs `insert`, which ends in a SELECT list over `i`, for i from 1 to `count`.
[[nodiscard]] std::string ForEachNumber(std::int64_t count, const std::string& insert);

// A checksum of the schema and every row, once integrity_check has passed; or else its complaint.
[[nodiscard]] std::string Fingerprint(sql::Database& database);

// A number from PRAGMA flashbuf_stats, such as "device.host_writes".
[[nodiscard]] std::int64_t Stat(sql::Database& database, const std::string& path);

[[nodiscard]] bool IsBuffering(sql::Database& database);
// From PRAGMA flashbuf_stats: why it is not.
[[nodiscard]] std::string StockReasonOf(sql::Database& database);
// Makes commits that change no row, until it buffers or has had every chance. Returns which.
bool WarmUp(sql::Database& database, const std::string& schema = "main");

// Matches a callable that throws a sql::Failure with `code`, while flashbuf names `cause`.
MATCHER_P2(FailsWithCode, code, cause, "") {
  try {
    arg();
  } catch (const sql::Failure& failure) {
    const std::string said = std::string(failure.what()) + ": " + flashbuf_sqlite_last_error();
    *result_listener << "code " << failure.code() << ", " << said;
    return failure.code() == code && said.find(cause) != std::string::npos;
  }
  return false;
}

struct Mode {
  std::string name;
  std::string keys;
  std::string journal;
  bool is_shared = false;  // With sharing=auto, in which Open warms it up.

  friend std::ostream& operator<<(std::ostream& out, const Mode& mode) { return out << mode.name; }
};

// A test for each backend, with a WAL and with a rollback journal, on a pool of 16 frames.
class EveryMode : public ::testing::TestWithParam<Mode> {
 protected:
  [[nodiscard]] sql::Database Open(const std::string& keys = "", const std::string& name = "db");
  [[nodiscard]] static bool IsWal() { return GetParam().journal == "wal"; }

  const TempDir dir_;
};

[[nodiscard]] std::vector<Mode> AloneModes();
[[nodiscard]] std::vector<Mode> SharedModes();
[[nodiscard]] std::vector<Mode> AllModes();

// NOLINTBEGIN(bugprone-macro-parentheses): the argument names a type.
#define FLASHBUF_IN_MODES_OF(Fixture, Suite, modes) \
  using Suite = Fixture;                            \
  INSTANTIATE_TEST_SUITE_P(, Suite, ::testing::ValuesIn(modes), ::testing::PrintToStringParamName())
#define FLASHBUF_IN_MODES(Suite, modes) FLASHBUF_IN_MODES_OF(EveryMode, Suite, modes)
#define FLASHBUF_IN_EVERY_MODE(Suite) FLASHBUF_IN_MODES(Suite, AllModes())
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace flashbuf::testing
