#include "bench/python/python_policy.h"

#include "base/fail.h"
#include "bench/python/gil.h"

namespace flashbuf::python {
namespace {

namespace py = pybind11;

// Lends a pool to Python until the end of its own life.
class Loan {
 public:
  explicit Loan(const bench::GuestPool& pool)
      : object_(py::cast(PoolView{pool.config(), &pool})), view_(object_.cast<PoolView&>()) {}
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;
  ~Loan() { view_.live = nullptr; }

  [[nodiscard]] const py::object& object() const { return object_; }

 private:
  py::object object_;
  PoolView& view_;
};

class PythonPolicy final : public bench::GuestPolicy {
 public:
  PythonPolicy(py::handle make, const bench::GuestPool& pool) : loan_(pool) {
    const py::object policy = CallPython(make, loan_.object());
    hit_ = policy.attr("hit");
    miss_ = policy.attr("miss");
    evict_ = policy.attr("evict");
    admit_ = policy.attr("admit");
  }

  void Hit(const Reference& reference) override {
    CallPython(hit_, reference.page, reference.is_write());
  }
  void Miss(const Reference& reference) override {
    CallPython(miss_, reference.page, reference.is_write());
  }
  void Admit(const Reference& reference) override {
    CallPython(admit_, reference.page, reference.is_write());
  }

  PageId Evict() override {
    const py::object victim = CallPython(evict_);
    try {
      if (PyIndex_Check(victim.ptr()) != 0) return victim.cast<PageId>();
    } catch (const py::cast_error&) {  // Negative, or too large.
    }
    Fail(ErrorKind::kInvalidArgument, "evict() must return the number of a page, not {}",
         std::string(py::repr(victim)));
  }

 private:
  const GilHeld gil_;  // First, as all the others need it.
  const Loan loan_;
  py::object hit_;
  py::object miss_;
  py::object evict_;
  py::object admit_;
};

}  // namespace

const bench::GuestPool& PoolView::pool() const {
  if (live == nullptr) Fail(ErrorKind::kInvalidArgument, "the replay of this pool has ended");
  return *live;
}

bench::GuestFactory PythonPolicyFactory(py::handle make) {
  return
      [make](const bench::GuestPool& pool) { return std::make_unique<PythonPolicy>(make, pool); };
}

}  // namespace flashbuf::python
