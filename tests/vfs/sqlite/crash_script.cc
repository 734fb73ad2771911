#include "tests/vfs/sqlite/crash_script.h"

#include <fmt/format.h>

namespace flashbuf::testing {
namespace {

std::vector<std::string> SmallCommits(int first, int count) {
  std::vector<std::string> steps;
  for (int i = first; i < first + count; ++i) {
    const int key = i * 37 % 260;
    steps.push_back(fmt::format(
        "BEGIN; UPDATE t SET n = n + {1} WHERE k = {0}; DELETE FROM t WHERE k = {0} * 3 % 260;"
        "REPLACE INTO t VALUES({0} * 7 % 260, {1}, noise({1}, 40 + {1} * 53 % 300)); COMMIT",
        key, i));
  }
  return steps;
}

std::vector<std::string> Around(std::vector<std::string> steps,
                                const std::vector<std::string>& middle) {
  steps.insert(steps.begin() + std::ssize(steps) / 2, middle.begin(), middle.end());
  return steps;
}

std::string Refill() { return ForEachNumber(260, "REPLACE INTO t SELECT i, i, noise(i, 260)"); }

std::vector<std::string> FirstSteps() {
  return {"CREATE TABLE t(k INTEGER PRIMARY KEY, n, v)", "CREATE INDEX by_n ON t(n)", Refill()};
}

// Commits until the take-over, then some that are buffered, then `last` and one more.
std::vector<std::string> AfterTakeOver(int first, const std::vector<std::string>& last) {
  std::vector<std::string> steps(31,
                                 "UPDATE t SET v = noise(length(v), length(v) + 1) WHERE k = 259");
  for (const std::vector<std::string>& more :
       {SmallCommits(first, 6), last, SmallCommits(first + 6, 1)}) {
    steps.insert(steps.end(), more.begin(), more.end());
  }
  return steps;
}

}  // namespace

const CrashScript& CrashScript::Get() {
  static const CrashScript script(
      {FirstSteps(), SmallCommits(0, 45),
       Around(SmallCommits(45, 8),
              {"BEGIN; UPDATE t SET v = noise(k + 1000, 300); ROLLBACK", "UPDATE t SET n = n + 1",
               "PRAGMA wal_checkpoint(TRUNCATE)", "PRAGMA flashbuf_checkpoint"}),
       Around(SmallCommits(53, 4), {"UPDATE t SET v = noise(k + 2000, 280) WHERE k < 150"}),
       Around(SmallCommits(57, 6), {"DELETE FROM t WHERE k % 4 != 0", "VACUUM", Refill()})});
  return script;
}

const CrashScript& CrashScript::WithHandOvers() {
  static const CrashScript script(
      {FirstSteps(), AfterTakeOver(0, {"SELECT visit()"}),
       AfterTakeOver(7,
                     {"BEGIN IMMEDIATE; SELECT visit(); UPDATE t SET n = -n WHERE k = 7; COMMIT"}),
       AfterTakeOver(14,
                     {"BEGIN; UPDATE t SET v = noise(k + 3000, 500) WHERE k < 90; SELECT visit();"
                      "UPDATE t SET n = n + 1 WHERE k < 30; COMMIT"}),
       AfterTakeOver(21, {"PRAGMA wal_checkpoint(TRUNCATE)", "PRAGMA flashbuf_checkpoint"})});
  return script;
}

CrashScript::CrashScript(std::vector<std::vector<std::string>> sessions)
    : sessions_(std::move(sessions)) {
  sql::Database stock = OpenStock(":memory:");
  for (const std::vector<std::string>& steps : sessions_) {
    std::vector<std::string>& fingerprints = fingerprints_.emplace_back(1, Fingerprint(stock));
    for (const std::string& step : steps) {
      stock.Execute(step);
      fingerprints.push_back(Fingerprint(stock));
    }
  }
}

void CrashScript::Run(std::size_t session, const std::function<sql::Database()>& open,
                      const std::string& pragmas, const std::function<void()>& acknowledged) const {
  sql::Database database = open();
  database.Execute(kPragmas + pragmas);
  for (const std::string& step : sessions_[session]) {
    database.Execute(step);
    acknowledged();
  }
}

bool CrashScript::Allows(const std::string& fingerprint, std::size_t session, std::size_t least,
                         std::size_t most) const {
  const std::vector<std::string>& states = fingerprints_[session];
  const auto end = states.begin() + static_cast<std::ptrdiff_t>(std::min(most + 1, states.size()));
  return std::find(states.begin() + static_cast<std::ptrdiff_t>(least), end, fingerprint) != end;
}

}  // namespace flashbuf::testing
