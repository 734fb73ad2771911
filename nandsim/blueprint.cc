#include "nandsim/blueprint.h"

#include <bit>
#include <cmath>

#include "base/fail.h"
#include "nandsim/ftl/table.h"

namespace flashbuf::nand {
namespace {

constexpr double kMaxSpare = 0.99999;
// Keeps a product such as 0.9 * 1000 from being rounded to the wrong side of a whole number.
constexpr double kRoundingSlack = 1e-6;

template <typename Number>
void CheckRange(std::string_view what, Number value, double min, double max) {
  const auto number = static_cast<double>(value);
  if (number >= min && number <= max) return;
  Fail(ErrorKind::kInvalidArgument, "{}: {} is not between {} and {}", what, value, min, max);
}

void CheckChip(const ChipModel& chip) {
  CheckRange("page_size", chip.page_size, 512, 65536);
  if (!std::has_single_bit(chip.page_size)) {
    Fail(ErrorKind::kInvalidArgument, "page_size: {} is not a power of two", chip.page_size);
  }
  CheckRange("pages_per_block", chip.pages_per_block, 2, 4096);
  CheckRange("endurance", chip.endurance, 1, UINT32_MAX);
  for (const OperationCost& cost : {chip.read, chip.program, chip.erase}) {
    CheckRange("the time of an operation", cost.time.count(), 0, 1e9);
    CheckRange("the energy of an operation", cost.energy_uj, 0, 1e9);
  }
  CheckRange("the transfer time", chip.transfer.count(), 0, 1e9);
  CheckRange("the length of the chip's name", chip.name.size(), 0, 100);
  CheckRange("the length of the chip's source", chip.source.size(), 0, 1000);
}

std::uint64_t WholeBlocks(double blocks) {
  return static_cast<std::uint64_t>(std::ceil(blocks - kRoundingSlack));
}

// The fewest blocks with which the FTL works, once the factory's bad ones are taken out.
std::uint64_t LeastBlocks(const Geometry& geometry, const FtlChoice& ftl, double bad_share) {
  return WholeBlocks(static_cast<double>(ftl.LeastBlocks(geometry)) / (1 - bad_share));
}

Geometry FitBlocksToCapacity(const DeviceConfig& config, std::uint64_t capacity,
                             const FtlChoice& ftl) {
  Geometry geometry = WithHostPages(config.chip, DivideUp(capacity, config.chip.page_size));
  const double host_blocks = static_cast<double>(geometry.host_pages) / geometry.pages_per_block;
  std::uint64_t blocks = WholeBlocks(host_blocks / (1 - config.spare));
  // What an FTL needs may be a share of the blocks, and so grow with them.
  do {
    CheckBlockCount(blocks, config.chip);
    geometry.blocks = static_cast<std::uint32_t>(blocks);
    blocks = LeastBlocks(geometry, ftl, config.faults.bad_blocks);
  } while (blocks > geometry.blocks);
  return geometry;
}

Geometry FitCapacityToBlocks(const DeviceConfig& config, const FtlChoice& ftl) {
  const ChipModel& chip = config.chip;
  CheckBlockCount(chip.blocks, chip);
  for (std::uint64_t host_blocks = chip.blocks - WholeBlocks(chip.blocks * config.spare);
       host_blocks > 0; --host_blocks) {
    const Geometry geometry = WithHostPages(chip, host_blocks * chip.pages_per_block);
    if (LeastBlocks(geometry, ftl, config.faults.bad_blocks) <= chip.blocks) return geometry;
  }
  Fail(ErrorKind::kInvalidArgument,
       "blocks: {} leave no room for data beside the spare blocks of {}", chip.blocks, config.ftl);
}

}  // namespace

Blueprint DrawBlueprint(const DeviceConfig& wanted) {
  CheckChip(wanted.chip);
  CheckFaults(wanted.faults);
  CheckRange("spare", wanted.spare, 0, kMaxSpare);
  const FtlChoice ftl = ChooseFtl(wanted);
  const Geometry geometry = wanted.capacity ? FitBlocksToCapacity(wanted, *wanted.capacity, ftl)
                                            : FitCapacityToBlocks(wanted, ftl);
  DeviceConfig config = wanted;
  config.chip.blocks = geometry.blocks;
  config.capacity = std::uint64_t{geometry.host_pages} * geometry.page_size;
  config.spare = static_cast<double>(geometry.physical_pages() - geometry.host_pages) /
                 geometry.physical_pages();
  config.ftl = ftl.name;
  config.gc = ftl.gc.name;
  config.wear = ftl.wear.name;
  return {config, static_cast<std::uint32_t>(geometry.blocks * wanted.faults.bad_blocks),
          wanted.faults.seed};
}

void CheckBlueprint(const Blueprint& blueprint) {
  const DeviceConfig& config = blueprint.config;
  CheckChip(config.chip);
  CheckBlockCount(config.chip.blocks, config.chip);
  CheckRange("spare", config.spare, 0, 1);
  CheckRange("factory bad blocks", blueprint.factory_bad_blocks, 0, config.chip.blocks / 2.0);
  CheckRange("blocks", config.chip.blocks,
             static_cast<double>(ChooseFtl(config).LeastBlocks(blueprint.geometry())), kMaxBlocks);
}

void CheckFaults(const Faults& faults) {
  if (faults.power_cut_after == 0U) {
    Fail(ErrorKind::kInvalidArgument, "power_cut_after: operations are counted from 1");
  }
  CheckRange("bad_blocks", faults.bad_blocks, 0, 0.5);
  CheckRange("program_failures", faults.program_failures, 0, 1);
  CheckRange("erase_failures", faults.erase_failures, 0, 1);
  CheckRange("bit_errors", faults.bit_errors, 0, 1);
}

}  // namespace flashbuf::nand
