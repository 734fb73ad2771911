#pragma once

#include <flashbuf/spec.h>

#include <functional>
#include <memory>
#include <optional>

#include "nandsim/chip/chip.h"
#include "nandsim/ftl/page_map.h"

namespace flashbuf::nand {

// A flash translation layer: decides where each page goes, and does the chip work that this takes.
// Not thread-safe.
//
// The map is rebuilt from the spare areas before the FTL is made, and the newest copy of a page
// wins. So an FTL survives any crash if it copies only current pages, binds each page as soon as it
// is programmed, and erases only blocks with no valid page. Any chip operation may throw, and the
// FTL is used again afterwards.
class Ftl {
 public:
  virtual ~Ftl() = default;

  virtual void Write(Owner page, PageData data, WriteTag tag) = 0;
  // Requires: `page` is mapped.
  virtual void Trim(Owner page) = 0;
  // Does the work of finding `page` for a read. It may program only if `may_write`.
  virtual void Translate(Owner /*page*/, bool /*may_write*/) {}
  // Programs whatever part of the map is only in RAM, and empties the map cache.
  virtual void Flush() {}
  // Throws kDamaged if the FTL's own pages disagree with the map.
  virtual void Verify() const {}
  [[nodiscard]] virtual std::uint64_t ram_bytes() const = 0;
};

struct GcRule {
  enum class Kind : std::uint8_t { kGreedy, kCostBenefit };

  std::string name;
  Kind kind = Kind::kGreedy;
  std::uint32_t reserve = 0;  // Collect while fewer blocks are free.
};

struct WearRule {
  enum class Kind : std::uint8_t { kFirstInFirstOut, kDynamic, kStatic };

  std::string name;
  Kind kind = Kind::kDynamic;
  std::uint32_t gap = 0;
};

// What an FTL works with. The chip and the map outlive it.
struct FtlParts {
  Chip& chip;
  PageMap& map;
  GcRule gc;
  WearRule wear;
};

// An FTL whose options have been read.
struct FtlPlan {
  // The blocks it needs besides those of the logical pages and the reserve.
  std::function<std::uint32_t(const Geometry&)> working_blocks;
  std::function<std::unique_ptr<Ftl>(const FtlParts&)> make;
  std::string_view default_gc = "greedy";
};

// An option that is a count which fits 32 bits.
[[nodiscard]] inline std::uint32_t ReadCount(Spec& spec, std::string_view key,
                                             std::uint32_t fallback, std::uint32_t min,
                                             std::uint32_t max) {
  return static_cast<std::uint32_t>(spec.Count(key, fallback, min, max));
}

}  // namespace flashbuf::nand
