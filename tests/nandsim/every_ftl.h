#pragma once

#include <flashbuf/spec.h>

#include <algorithm>

#include "tests/nandsim/image_test.h"

namespace flashbuf::testing {

struct FtlVariant {
  std::string ftl;
  std::optional<std::string> gc;
  std::string wear = "dynamic";
};

// Every FTL that is listed. Those with a map cache get one so small that it is always evicting.
inline std::vector<FtlVariant> FtlVariants() {
  std::vector<FtlVariant> variants = {
      {"page"},
      {"page", "cost-benefit", "static:wear-gap=1"},
      {"log-block:mode=bast", {}, "none"},
      {"log-block:mode=fast:log-blocks=3", {}, "static:wear-gap=2"},
      {"dftl:entries=8"},
      {"cdftl:entries=4:pages=1", "cost-benefit"},
      {"s-ftl:bytes=700"},
      {"cftl:entries=8:cold=20"},
      {"cast:entries=8:streams=2"},
      {"scftl:entries=16:spatial=6:mc-bits=2", {}, "static:wear-gap=4"},
      {"scftl:entries=4:replacement=nru:fetch=adaptive"},
  };
  for (const FtlInfo& ftl : ListFtls()) {
    const auto covers = [&](const FtlVariant& variant) {
      return Spec(variant.ftl).name() == ftl.name;
    };
    if (std::ranges::none_of(variants, covers)) variants.push_back({ftl.name});
  }
  return variants;
}

inline std::string VariantName(const ::testing::TestParamInfo<FtlVariant>& variant) {
  std::string name = Spec(variant.param.ftl).name() + "_" + std::to_string(variant.index);
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '_');
  return name;
}

// A test for each of FtlVariants().
class EveryFtlTest : public ImageTest, public ::testing::WithParamInterface<FtlVariant> {
 protected:
  // Three translation pages' worth.
  static constexpr std::uint64_t kPages = 270;

  EveryFtlTest() {
    config_ = TinyConfig(GetParam().ftl, kPages);
    config_.gc = GetParam().gc;
    config_.wear = GetParam().wear;
  }
};

}  // namespace flashbuf::testing
