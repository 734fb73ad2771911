#include "bench/replay/tasks.h"

#include <gmock/gmock.h>

#include <atomic>
#include <stdexcept>
#include <thread>
#include <vector>

namespace flashbuf::bench {
namespace {

using ::testing::StrEq;
using ::testing::ThrowsMessage;

void RunUntilUnwanted(const Checkpoint& checkpoint) {
  for (;; std::this_thread::yield()) checkpoint();
}

TEST(Tasks, TheFirstFailureInOrderIsThrownAndEndsLaterTasks) {
  std::atomic<bool> second_failed = false;
  const auto fail_late = [&](const Checkpoint& checkpoint) {
    while (!second_failed) std::this_thread::yield();
    for (int i = 0; i < 1000; ++i) checkpoint();
    throw std::runtime_error("first");
  };
  const auto fail_early = [&](const Checkpoint& /*checkpoint*/) {
    second_failed = true;
    throw std::runtime_error("second");
  };
  const std::vector<Task> tasks = {{fail_late}, {fail_early}, {RunUntilUnwanted}};
  EXPECT_THAT([&] { RunTasks(tasks, 3, {}); }, ThrowsMessage<std::runtime_error>(StrEq("first")));
}

TEST(Tasks, ACallerThatOnlyWaitsStillPolls) {
  std::atomic<bool> helper_started = false;
  const auto endless = [&](const Checkpoint& checkpoint) {
    helper_started = true;
    RunUntilUnwanted(checkpoint);
  };
  const auto await_helper = [&](const Checkpoint& /*checkpoint*/) {
    while (!helper_started) std::this_thread::yield();
  };
  const std::vector<Task> tasks = {{endless}, {.run = await_helper, .on_calling_thread = true}};
  EXPECT_THAT([&] { RunTasks(tasks, 2, [] { throw std::runtime_error("stop"); }); },
              ThrowsMessage<std::runtime_error>(StrEq("stop")));
}

TEST(Tasks, AFailureOnTheCallingThreadEndsEarlierTasksToo) {
  const auto fail = [](const Checkpoint& /*checkpoint*/) { throw std::runtime_error("guest"); };
  const std::vector<Task> tasks = {{RunUntilUnwanted}, {.run = fail, .on_calling_thread = true}};
  EXPECT_THAT([&] { RunTasks(tasks, 2, {}); }, ThrowsMessage<std::runtime_error>(StrEq("guest")));
}

}  // namespace
}  // namespace flashbuf::bench
