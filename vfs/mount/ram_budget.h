#pragma once

#include <cstdint>

namespace flashbuf::mount {

// The memory that clients can make a mount hold, beside its pools.
struct RamBudget {
  static constexpr std::uint64_t kDatabasesAtTheirLimit = 4;

  std::uint64_t for_each_database = 0;
  std::uint64_t used = 0;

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
    budget_.used = budget_.used - bytes_ + bytes;
    bytes_ = bytes;
  }

 private:
  RamBudget& budget_;
  std::uint64_t bytes_ = 0;
};

}  // namespace flashbuf::mount
