// The records of an image, byte for byte as in docs/formats/image.md. Each lists its fields once,
// for both reading and writing.
#pragma once

#include <flashbuf/device.h>

#include "nandsim/chip/types.h"

namespace flashbuf::nand {

enum class Phase : std::uint8_t {
  kForming,  // The file may not have its full length yet.
  kClosed,
  kOpen,  // Still, or until a kill or a crash of the host.
  kPowerCut,
};

struct StateRecord {
  static constexpr std::size_t kSize = 512;
  static constexpr std::string_view kName = "state record";

  Phase phase = Phase::kForming;
  bool worn_out = false;
  bool lost_power = false;  // At some time since the host last synced.
  std::uint64_t boot = 0;   // Tells one run of the host's kernel from another.
  Sequence durable = 0;     // Every program up to this one is on the host's disk.
  std::uint32_t used_blocks = 0;
  DeviceCounters counters;  // Without time and energy, which follow from the counts.

  void Fields(auto&& visit) {
    visit(phase, worn_out, boot, durable, used_blocks);
    visit(counters.host_reads, counters.host_writes, counters.reads, counters.programs,
          counters.erases);
    for (std::uint64_t& programs : counters.programs_by_cause) visit(programs);
    visit(counters.map_accesses, counters.map_misses, counters.map_write_backs);
    visit(lost_power);
  }
};

struct BlockRecord {
  static constexpr std::size_t kSize = 64;
  static constexpr std::string_view kName = "block record";

  std::uint64_t reads = 0;
  std::uint64_t programs = 0;
  Sequence erased_at = 0;  // Spare areas up to this sequence number are leftovers.
  std::uint32_t erases = 0;
  std::uint16_t programmed = 0;  // Pages since the last erase.
  bool bad = false;

  void Fields(auto&& visit) { visit(reads, programs, erased_at, erases, programmed, bad); }
};

struct SpareRecord {
  static constexpr std::size_t kSize = 32;
  static constexpr std::string_view kName = "spare area";

  Sequence sequence = 0;
  std::uint64_t checksum = 0;
  Owner owner = kNone;  // kNone: the program failed or was torn.
  Stream stream = 0;
  bool damaged = false;

  void Fields(auto&& visit) { visit(sequence, checksum, owner, stream, damaged); }
};

struct CacheRecord {
  static constexpr std::size_t kSize = 32;
  static constexpr std::string_view kName = "write cache entry";

  std::uint64_t stamp = 0;  // Orders the entries.
  std::uint64_t checksum = 0;
  Owner page = 0;
  std::uint16_t slot = 0;
  WriteTag tag;

  void Fields(auto&& visit) { visit(stamp, checksum, page, slot, tag.cause, tag.lifetime); }
};

}  // namespace flashbuf::nand
