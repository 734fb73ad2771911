// Properties, which RapidCheck tries on random cases. It shrinks a case that fails.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdint>
#include <cstdlib>
#include <string>

namespace flashbuf::testing {

// RC_PARAMS may give another seed or more cases, as in "seed=7 max_success=3000".
template <typename Property>
void ExpectProperty(const Property& property) {
  const char* const given = std::getenv("RC_PARAMS");
  const std::string params = given != nullptr ? given : "";
  if (params.find("seed=") == std::string::npos) {
    ::setenv("RC_PARAMS", ("seed=1 " + params).c_str(), 1);
  }
  EXPECT_TRUE(rc::check(property)) << "the shrunk case is above";
}

// Any number from `least` to below `bound`, even in the first cases. It shrinks towards `least`.
[[nodiscard]] inline rc::Gen<std::uint32_t> AnyNumber(std::uint32_t least, std::uint32_t bound) {
  return rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, bound));
}

// A number below `bound`, often on or beside a multiple of `unit`, where faults gather.
[[nodiscard]] inline rc::Gen<std::uint32_t> AnyOffset(std::uint32_t unit, std::uint32_t bound) {
  const auto at_edge =
      rc::gen::apply([=](std::uint32_t units,
                         std::uint32_t side) { return (units * unit + bound + side - 1) % bound; },
                     AnyNumber(0, bound / unit + 1), AnyNumber(0, 3));
  return rc::gen::shrink(rc::gen::noShrink(rc::gen::oneOf(at_edge, AnyNumber(0, bound))),
                         [](std::uint32_t offset) { return rc::shrink::towards(offset, 0U); });
}

}  // namespace flashbuf::testing
