#include "tests/vfs/sqlite/process_model.h"

namespace flashbuf::testing::processes {
namespace {

FLASHBUF_IN_MODES_OF(Processes, ManyProcesses, SharedModes());

TEST_P(ManyProcesses, LoseNoCommitAndGetNoErrorThatStockWouldNot) {
  Start();
  ProvokeHandOvers(HandOversWanted(120));
  Finish();
}

}  // namespace
}  // namespace flashbuf::testing::processes
