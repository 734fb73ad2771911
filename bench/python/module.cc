// flashbuf._native. integrations/python/flashbuf/_native.pyi gives its types.
#include <flashbuf/error.h>
#include <fmt/core.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <nlohmann/json.hpp>
#include <set>

#include "bench/python/gil.h"
#include "bench/python/keywords.h"
#include "bench/python/python_policy.h"
#include "bench/replay/comparison.h"
#include "bench/text/results.h"

namespace flashbuf::python {
namespace {

namespace py = pybind11;

// By what stands for it in the list of policies: the name of a policy, and what makes one.
using PythonPolicies = std::map<std::string, std::pair<std::string, py::object>>;

// Lets Python's signal handlers run, and raise, while the GIL is released.
class SignalCheck {
 public:
  SignalCheck() {
    const py::module_ threading = py::module_::import("threading");
    on_main_thread_ =
        CallPython(threading.attr("current_thread")).is(CallPython(threading.attr("main_thread")));
  }

  void operator()() {
    constexpr std::chrono::milliseconds kInterval{50};  // Taking the GIL may take 5 ms.
    const auto now = std::chrono::steady_clock::now();
    if (!on_main_thread_ || now - checked_ < kInterval) return;
    checked_ = now;
    const GilHeld gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }

 private:
  bool on_main_thread_ = false;  // Handlers run on no other.
  std::chrono::steady_clock::time_point checked_;
};

bench::Trace TraceOfFile(const std::string& path, const bench::ReplayPlan& plan) {
  SignalCheck check_signals;
  const GilReleased released;
  return bench::LoadTrace(path, plan.reading, plan.warmup, [&](auto) { check_signals(); });
}

// `take(n)` gives the next n pairs of page and write, or as many as are left.
bench::Trace TraceOfPairs(py::handle take, const bench::ReplayPlan& plan) {
  const std::uint32_t page_size = plan.reading.page_size;
  const auto read = [&](std::span<bench::Request> out) {
    const auto pairs = CallPython(take, out.size()).cast<std::vector<std::pair<PageId, bool>>>();
    const std::size_t count = std::min(pairs.size(), out.size());
    for (std::size_t i = 0; i < count; ++i) {
      out[i] = {.page = pairs[i].first, .size = page_size, .write = pairs[i].second};
    }
    return count;
  };
  try {
    bench::Trace trace = bench::CollectTrace(read, page_size, plan.warmup);
    trace.summary.name = trace.summary.format = "iterable";
    return trace;
  } catch (const Error& error) {
    Fail(error.kind(), "the trace: {}", error.what());
  }
}

// Puts the names of `policies` in place of what stands for them, and makes each name unique.
bench::Guests NameGuests(const PythonPolicies& policies, std::vector<Settings>& candidates) {
  std::set<std::string> taken = {std::string(bench::kNoPool)};
  for (const Settings& candidate : candidates) taken.insert(candidate.policy);
  bench::Guests guests;
  for (const auto& [stand_in, policy] : policies) {
    std::string name = policy.first;
    for (int copy = 2; !taken.insert(name).second; ++copy) {
      name = fmt::format("{} ({})", policy.first, copy);
    }
    guests[name] = PythonPolicyFactory(policy.second);
    for (Settings& candidate : candidates) {
      if (candidate.policy == stand_in) candidate.policy = name;
    }
  }
  return guests;
}

std::string ReplayAsJson(const py::object& source, const KeyValues& keywords,
                         const PythonPolicies& policies) {
  std::vector<std::string> stand_ins;
  for (const auto& [stand_in, policy] : policies) stand_ins.push_back(stand_in);
  const bool is_path = py::isinstance<py::bytes>(source);
  const bench::ReplayPlan plan = PlanOfKeywords(keywords, std::move(stand_ins), is_path);
  const bench::Trace trace =
      is_path ? TraceOfFile(source.cast<std::string>(), plan) : TraceOfPairs(source, plan);
  std::vector<Settings> candidates = plan.Candidates(trace);
  const bench::Comparison::Hooks hooks{.poll = SignalCheck(),
                                       .guests = NameGuests(policies, candidates)};

  const GilReleased released;
  const bench::Comparison comparison(trace, std::move(candidates), plan.age);
  bench::Json results = bench::Json::array();
  for (const bench::ReplayResult& result : comparison.Run(plan.threads, hooks)) {
    results.push_back(comparison.ToJson(result));
  }
  return bench::JsonText(results);
}

PyObject* ExceptionType(ErrorKind kind) {
  if (kind == ErrorKind::kInvalidArgument || kind == ErrorKind::kDamaged) return PyExc_ValueError;
  return kind == ErrorKind::kNotFound ? PyExc_FileNotFoundError : PyExc_OSError;
}

void TranslateError(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    // It may hold a path, or a line of a trace, that is not UTF-8.
    const auto message = py::reinterpret_steal<py::object>(
        PyUnicode_DecodeFSDefault(WithKeywordsForFlags(error.what()).c_str()));
    if (message) PyErr_SetObject(ExceptionType(error.kind()), message.ptr());
  }
}

void Define(py::module_& module) {
  py::register_local_exception_translator(TranslateError);
  module.attr("VERSION") = FLASHBUF_VERSION;
  module.attr("PAGE_NUMBER_BITS") = bench::kPageNumberBits;
  module.def("is_setting", &Settings::IsKey);
  module.def("checked_backend", &CheckedBackend);
  module.def("replay", &ReplayAsJson);

  py::class_<PoolView>(module, "Pool", "What a Policy may ask of the pool that it serves.")
      .def_property_readonly("frames", [](const PoolView& view) { return view.config.frames; })
      .def_property_readonly("write_cost",
                             [](const PoolView& view) { return view.config.write_cost; })
      .def(
          "is_dirty", [](const PoolView& view, PageId page) { return view.pool().IsDirty(page); },
          py::arg("page"))
      .def(
          "erases",
          [](const PoolView& view, PageId page) { return view.pool().WearOf(page).erases; },
          py::arg("page"));
}

}  // namespace
}  // namespace flashbuf::python

PYBIND11_MODULE(_native, module) { flashbuf::python::Define(module); }
