// Taking the GIL, and calling Python, in a way that is safe on a daemon thread.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

namespace flashbuf::python {

// Once the interpreter is ending, CPython before 3.14 ends a thread that wants the GIL, by
// unwinding its stack. Our destructors would then use Python and crash the process, so the thread
// waits here for the exit instead. `call` must throw nothing of its own.
template <typename Call>
auto OrAwaitExit(Call call) {
  try {
    return call();
  } catch (...) {
    for (;;) ::pause();
  }
}

class GilHeld {
 public:
  GilHeld() : state_(OrAwaitExit(PyGILState_Ensure)) {}
  GilHeld(const GilHeld&) = delete;
  GilHeld& operator=(const GilHeld&) = delete;
  ~GilHeld() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_;
};

class GilReleased {
 public:
  GilReleased() : state_(PyEval_SaveThread()) {}
  GilReleased(const GilReleased&) = delete;
  GilReleased& operator=(const GilReleased&) = delete;
  ~GilReleased() {
    OrAwaitExit([this] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_;
};

// Requires the GIL. What Python raises is thrown as pybind11::error_already_set.
template <typename... Arguments>
pybind11::object CallPython(pybind11::handle function, const Arguments&... arguments) {
  const pybind11::tuple tuple = pybind11::make_tuple(arguments...);
  PyObject* result = OrAwaitExit([&] { return PyObject_CallObject(function.ptr(), tuple.ptr()); });
  if (result == nullptr) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

}  // namespace flashbuf::python
