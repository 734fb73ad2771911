#pragma once

#include "tests/vfs/sqlite/fixture.h"

namespace flashbuf::testing {

// A workload for crashing at any point, with what stock SQLite holds after each of its steps. It
// covers small and spilled commits, rollbacks, eviction, laps of the log, checkpoints and VACUUM.
class CrashScript {
 public:
  // Settings under which it does so.
  static constexpr const char* kKeys = "pool=40k&log=96k";
  static constexpr const char* kPragmas = "PRAGMA cache_size=5; PRAGMA wal_autocheckpoint=40;";

  [[nodiscard]] static const CrashScript& Get();
  // Another, for sharing=auto. Each session is taken over, and handed over at another kind of
  // moment.
  [[nodiscard]] static const CrashScript& WithHandOvers();

  // Each session is to run on a connection of its own. Each step is at most one transaction.
  [[nodiscard]] const std::vector<std::vector<std::string>>& sessions() const { return sessions_; }

  // Opens the store and runs a session, calling `acknowledged` after each step. Throws
  // sql::Failure.
  void Run(std::size_t session, const std::function<sql::Database()>& open,
           const std::string& pragmas, const std::function<void()>& acknowledged) const;

  // Whether `fingerprint` is the state after `least` steps of `session`, or after up to `most`.
  [[nodiscard]] bool Allows(const std::string& fingerprint, std::size_t session, std::size_t least,
                            std::size_t most) const;

 private:
  explicit CrashScript(std::vector<std::vector<std::string>> sessions);

  std::vector<std::vector<std::string>> sessions_;
  std::vector<std::vector<std::string>> fingerprints_;  // Before the first step, and after each.
};

}  // namespace flashbuf::testing
