#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace flashbuf::mount {

// The memory that clients can make a mount hold, beside its pools.
struct RamBudget {
  static constexpr std::uint64_t kDatabasesAtTheirLimit = 4;

  std::uint64_t for_each_database = 0;
  std::atomic<std::uint64_t> used = 0;

  [[nodiscard]] bool Allows(std::uint64_t more) const {
    return used + more <= kDatabasesAtTheirLimit * for_each_database;
  }
};

// A part of the budget, for as long as this lives.
class RamCharge {
 public:
  explicit RamCharge(RamBudget& budget) : budget_(budget) {}
  RamCharge(const RamCharge&) = delete;
  RamCharge& operator=(const RamCharge&) = delete;
  ~RamCharge() { Set(0); }

  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  void Set(std::uint64_t bytes) {
    if (bytes != bytes_) budget_.used += bytes - std::exchange(bytes_, bytes);
  }

 private:
  RamBudget& budget_;
  std::uint64_t bytes_ = 0;
};

}  // namespace flashbuf::mount
