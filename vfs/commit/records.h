// What the log says; see docs/formats/log.md.
#pragma once

#include <flashbuf/policy.h>

#include <string>

#include "vfs/commit/log_format.h"

namespace flashbuf {

// The changes to a page since it last went home form a chain. The log's tail passes a chain's first
// link only once the page is home or the chain has been carried forward.
enum class Link : std::uint8_t {
  kFirst,    // Starts a chain: the page was home.
  kNext,     // Continues one, and means nothing without its start.
  kCarried,  // Replaces one: all its changes, as a single delta against the home copy.
};

struct PageChange {
  PageId page = 0;
  Link link = Link::kFirst;
  std::uint64_t checksum = 0;  // Of the page after the change.
  Bytes delta;

  // No less than the change takes in a record, beyond its delta.
  static constexpr std::size_t kOverhead = 16;
};

// A page of a large transaction, whole, in the spill file.
struct SpilledPage {
  std::uint32_t page = 0;
  std::uint32_t slot = 0;
  std::uint32_t checksum = 0;
};

enum class RecordKind : std::uint8_t {
  kCommit,
  kRevoke,   // The commit just before did not happen.
  kUpkeep,   // Changes that alter no page's contents: carried chains, and guards against tearing.
  kDrained,  // The spilled pages are home, and the spill file is no longer needed.
};

struct Record {
  RecordKind kind = RecordKind::kCommit;
  std::vector<PageChange> changes;
  std::optional<Mark> home_mark;  // If the record relies on pages that were written home.

  // The rest belongs to kCommit alone.
  std::uint64_t size = 0;
  std::optional<Prefix> prefix;  // If it changed.
  std::optional<PageId> cut;     // The pages from here on were dropped before the changes.
  std::string super_journal;  // If this is the last record, it counts only once that file is gone.
  std::vector<SpilledPage> spilled;

  // No less than a kUpkeep record takes, beyond its changes.
  static constexpr std::size_t kOverhead = 3;
};

[[nodiscard]] Bytes EncodeRecord(const Record& record);
// The encoded record in a smaller form, if it has one.
[[nodiscard]] Bytes CompressRecord(Bytes encoded);
// Throws kDamaged for a malformed record.
[[nodiscard]] Record DecodeRecord(ByteView bytes);

}  // namespace flashbuf
