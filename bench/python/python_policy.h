// A flashbuf.Policy as a guest of replay.
#pragma once

#include <pybind11/pybind11.h>

#include "bench/replay/guest_pool.h"

namespace flashbuf::python {

// What a policy sees of its pool. Python may keep it after the replay, when it can only refuse.
struct PoolView {
  PolicyConfig config;
  const bench::GuestPool* live = nullptr;

  [[nodiscard]] const bench::GuestPool& pool() const;
};

// `make` takes a PoolView and returns a flashbuf.Policy, and outlives the factory. Each policy
// holds the GIL while it lives. What Python raises passes through as pybind11::error_already_set.
[[nodiscard]] bench::GuestFactory PythonPolicyFactory(pybind11::handle make);

}  // namespace flashbuf::python
