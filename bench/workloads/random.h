#pragma once

#include <flashbuf/bytes.h>

#include <random>
#include <string>
#include <string_view>

namespace flashbuf::bench {

// Random values for workloads. The standard distributions differ between C++ libraries; these do
// not, so a seed means the same rows everywhere.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  // Both ends are included.
  [[nodiscard]] std::int64_t Between(std::int64_t low, std::int64_t high) {
    return low + static_cast<std::int64_t>(engine_() % static_cast<std::uint64_t>(high - low + 1));
  }
  // The same, for a length or an index.
  [[nodiscard]] std::size_t SizeBetween(std::size_t low, std::size_t high) {
    return low + static_cast<std::size_t>(engine_() % (high - low + 1));
  }
  [[nodiscard]] bool Percent(int chance) { return Between(1, 100) <= chance; }
  // At least 0, and below 1.
  [[nodiscard]] double Fraction() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }

  [[nodiscard]] std::string Alphanumeric(int shortest, int longest);
  [[nodiscard]] std::string Letters(int length);
  [[nodiscard]] std::string Digits(int length);
  [[nodiscard]] Bytes Noise(std::size_t size);

  template <typename Element>
  void Shuffle(std::vector<Element>& elements) {
    for (std::size_t left = elements.size(); left > 1; --left) {
      std::swap(elements[left - 1], elements[SizeBetween(0, left - 1)]);
    }
  }

 private:
  [[nodiscard]] std::string Draw(std::string_view alphabet, std::size_t length);

  std::mt19937_64 engine_;
};

}  // namespace flashbuf::bench
