#include "vfs/commit/upkeep.h"

#include <limits>

#include "base/checksum.h"
#include "base/fail.h"
#include "base/invariant.h"
#include "base/sizes.h"

namespace flashbuf {
namespace {

// The most that a range adds to a patch beyond its bytes: a header to keep and one to spell out.
constexpr std::size_t kRangeOverhead = 6;
// A smaller piece of a guard would be mostly overhead.
constexpr std::size_t kSmallestGuard = 96;
// A full checkpoint holds this many bytes of pages in memory, and syncs once for their guards.
constexpr std::size_t kCheckpointBatch = 2 * kMiB;

constexpr SegmentNumber kEverySegment = std::numeric_limits<SegmentNumber>::max();
// The seal, the superblock, and the host's record of a sync of the home file.
constexpr std::uint64_t kPagesThatEndARound = 6;

// Takes from the front of `ranges` as much as a patch of `size` bytes can spell out.
std::vector<ByteRange> TakeRanges(std::vector<ByteRange>& ranges, std::size_t size) {
  std::vector<ByteRange> taken;
  auto range = ranges.begin();
  while (range != ranges.end() && size > kRangeOverhead) {
    const auto part =
        static_cast<std::uint32_t>(std::min<std::size_t>(range->size, size - kRangeOverhead));
    taken.push_back({range->offset, part});
    size -= part + kRangeOverhead;
    *range = {range->offset + part, range->size - part};
    if (range->size == 0) ++range;
  }
  ranges.erase(ranges.begin(), range);
  return taken;
}

PageChange GuardOf(const Departure& departure, std::span<const ByteRange> ranges) {
  return {departure.page, Link::kNext, Checksum(departure.bytes),
          MakePatch(departure.bytes, ranges)};
}

}  // namespace

void Upkeep::FillSpare(std::size_t spare) {
  if (spare <= Record::kOverhead || (!round_ && pages_.dirty.departure_count() == 0)) return;
  std::size_t left = spare - Record::kOverhead;
  Record record{.kind = RecordKind::kUpkeep};
  if (round_) left = AddCarried(*round_, 0, record, left);
  AddGuards(record, left);
  if (!record.changes.empty()) {
    log_.Append(EncodeRecord(record));
  } else if (round_) {
    CopyIntoSpare(*round_, spare);
  }
}

void Upkeep::AfterCommit(const FileSummary& file) {
  while (const std::optional<PageId> page = pages_.dirty.Unpark()) Depart(*page, Cause::kWriteBack);
  pages_.FitPool();
  SendDepartures();

  // Ends: carried chains fill at most half of a lap, and no more than one lap is made.
  for (const SegmentNumber head = log_.head(); log_.tail() < head;) {
    if (!round_ && log_.live_bytes() + lap_.RoundSize() < lap_.Length()) break;
    Round& round = round_ ? *round_ : round_.emplace(BeginRound());
    if (log_.live_bytes() < round.ends_at) {
      // Aim to be done early, which leaves time for the last guards to find spare room.
      const double left =
          std::max(0.0, 1 - 1.25 * static_cast<double>(log_.live_bytes() - round.began_at) /
                                static_cast<double>(round.ends_at - round.began_at));
      if (left < 0.5) {  // Those that have found no room go home in the time that is left.
        round.send_total += 2 * round.to_copy.size();
        std::ranges::copy(std::exchange(round.to_copy, {}), std::back_inserter(round.to_send));
      }
      KeepPace(round, static_cast<std::size_t>(left * 4 * static_cast<double>(round.carry_total)),
               static_cast<std::size_t>(left * static_cast<double>(round.send_total)));
      break;
    }
    EndRound(round, file);
    round_.reset();
  }
}

void Upkeep::SendDepartures() {
  if (pages_.dirty.departure_count() > kMaxWaitingDepartures) {
    ForceDepartures();
  } else if (pages_.dirty.departure_count() > 0) {
    WriteReadyDepartures();
  }
}

void Upkeep::SendAll(const FileSummary& file) {
  round_.reset();
  try {
    for (const DirtyPage& state : pages_.dirty.LoggedBefore(kEverySegment)) {
      if (pages_.dirty.departure_count() * pages_.page_size >= kCheckpointBatch) {
        ForceDepartures();
        // Guards lengthen the log, so let go of what the pages sent so far have freed.
        if (log_.live_bytes() >= lap_.Limit() && state.since > log_.tail())
          MoveTail(state.since, file);
      }
      AddDeparture(state.page, Cause::kCheckpoint);
    }
    ForceDepartures();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kFull || pages_.home.host_file() == nullptr) throw;
    SendAllWithinLog(file);
  }
  pages_.FitPool();
  FLASHBUF_INVARIANT(pages_.dirty.counts().dirty == 0);
}

// A guard is needed only until its page is durable at home, so on a full disk each batch of guards
// takes the place of the one before.
void Upkeep::SendAllWithinLog(const FileSummary& file) {
  log_.Sync();
  seal_.BeforePages();
  try {
    for (const DirtyPage& state : pages_.dirty.LoggedBefore(kEverySegment)) {
      while (pages_.dirty.departure_count() > kMaxWaitingDepartures) SendWithLentGuards();
      AddDeparture(state.page, Cause::kCheckpoint);
    }
    while (pages_.dirty.departure_count() > 0) SendWithLentGuards();
    ClearLog(file);
  } catch (const Error& error) {
    // The log holds moves whose guards are gone, which only recovery allows for.
    log_.Condemn(error);
    throw;
  }
}

void Upkeep::SendWithLentGuards() {
  const std::size_t waiting = pages_.dirty.departure_count();
  Record record{.kind = RecordKind::kUpkeep};
  std::size_t size = Record::kOverhead;
  for (Departure* departure : pages_.dirty.Departures()) {
    if (departure->unguarded.empty()) continue;
    PageChange guard = GuardOf(*departure, departure->unguarded);
    size += PageChange::kOverhead + guard.delta.size();
    if (size > log_.RoomInFile()) break;
    departure->unguarded.clear();
    record.changes.push_back(std::move(guard));
  }
  if (record.changes.empty()) {
    WriteGuarded();
  } else {
    log_.Lend(EncodeRecord(record), [&] {
      WriteGuarded();
      pages_.home.Sync();
    });
  }
  if (pages_.dirty.departure_count() == waiting) {
    Fail(ErrorKind::kFull, "the disk is full, and applying the log needs a few KiB of it");
  }
}

void Upkeep::ClearLog(const FileSummary& file) {
  MoveTail(log_.head() + 1, file);
  log_.Shrink();
}

Upkeep::Round Upkeep::BeginRound() {
  const auto segments =
      static_cast<SegmentNumber>(lap_.RoundSize() / log_.superblock().segment_size());
  Round round{.new_tail = std::min(log_.tail() + segments, log_.head()),
              .began_at = log_.live_bytes(),
              .ends_at = lap_.Length()};
  if (home_synced_at_ < round.new_tail) {
    pages_.home.Sync();
    home_synced_at_ = log_.head();
  }
  for (const DirtyPage& state : pages_.dirty.LoggedBefore(round.new_tail)) {
    const bool is_busy = static_cast<std::int32_t>(state.touched - commits_at_last_round_) > 0;
    if (state.parked) {
      round.to_carry.push_back(state.page);
    } else if (is_busy && pages_.may_tear && pages_.dirty.parks()) {
      round.to_copy.push_back(state.page);
    } else {
      round.to_send.push_back(state.page);
    }
  }
  commits_at_last_round_ = pages_.dirty.commits();
  round.carry_total = round.to_carry.size();
  round.send_total = round.to_send.size();
  return round;
}

void Upkeep::KeepPace(Round& round, std::size_t carry_left, std::size_t send_left) {
  const std::uint64_t logged = log_.live_bytes();
  while (round.to_carry.size() > carry_left) {
    LogBatch(
        [&](Record& record, std::size_t spare) { AddCarried(round, carry_left, record, spare); });
  }
  for (; round.to_send.size() > send_left; round.to_send.pop_back()) {
    if (pages_.dirty.StartsBefore(round.to_send.back(), round.new_tail)) {
      Depart(round.to_send.back(), Cause::kCheckpoint);
      lap_.Charge(pages_.page_size);
    }
  }
  lap_.Charge(log_.live_bytes() - logged);
}

void Upkeep::EndRound(Round& round, const FileSummary& file) {
  KeepPace(round, 0, 0);
  // Some are still waiting, and some changed again while they waited.
  const std::vector<DirtyPage> stragglers = pages_.dirty.LoggedBefore(round.new_tail);
  for (const DirtyPage& state : stragglers) Depart(state.page, Cause::kCheckpoint);
  if (!stragglers.empty()) ForceDepartures();
  MoveTail(round.new_tail, file);
  lap_.Charge(kPagesThatEndARound * pages_.page_size);
}

void Upkeep::MoveTail(SegmentNumber tail, const FileSummary& file) {
  FLASHBUF_INVARIANT(pages_.dirty.LoggedBefore(tail).empty());
  // Asking for the mark may add a block, which a tail past the head must pass too.
  const bool clears = tail > log_.head();
  const Mark mark = seal_.SyncHome().value_or(0);
  home_synced_at_ = log_.head();
  log_.Sync();
  log_.MoveTail(clears ? log_.head() + 1 : tail, file, mark);
  seal_.AfterMovingTail();
}

std::size_t Upkeep::AddGuards(Record& record, std::size_t spare) {
  if (!pages_.may_tear) return spare;
  for (Departure* departure : pages_.dirty.Departures()) {
    if (spare < PageChange::kOverhead + kSmallestGuard) break;
    if (departure->unguarded.empty()) continue;
    spare -= PageChange::kOverhead;
    PageChange guard = GuardOf(*departure, TakeRanges(departure->unguarded, spare));
    spare -= guard.delta.size();
    record.changes.push_back(std::move(guard));
  }
  return spare;
}

std::size_t Upkeep::AddCarried(Round& round, std::size_t carry_left, Record& record,
                               std::size_t spare) {
  for (; round.to_carry.size() > carry_left; round.to_carry.pop_back()) {
    const PageId page = round.to_carry.back();
    if (!pages_.dirty.StartsBefore(page, round.new_tail)) continue;
    const std::optional<std::size_t> size = pages_.dirty.CarriedSize(page);
    if (!size || *size > pages_.page_size / 2) {
      round.to_send.push_back(page);
      continue;
    }
    if (*size + PageChange::kOverhead > spare) break;
    spare -= *size + PageChange::kOverhead;
    record.changes.push_back(pages_.dirty.Carry(page, log_.head()));
  }
  return spare;
}

// Such a page would need a guard of nearly its size to go home, and would soon be dirty again.
void Upkeep::CopyIntoSpare(Round& round, std::size_t spare) {
  if (round.to_copy.empty() || spare < pages_.page_size * 3 / 4) return;
  const PageId page = round.to_copy.back();
  round.to_copy.pop_back();
  if (!pages_.dirty.StartsBefore(page, round.new_tail)) return;
  const std::optional<PinnedPage> frame = pages_.pool.Peek(page);
  if (frame && pages_.dirty.NeedsDeparture(page)) {
    const Record record{
        .kind = RecordKind::kUpkeep,
        .changes = {{page, Link::kCarried, Checksum(frame->bytes()), MakeImage(frame->bytes())}}};
    if (const Bytes encoded = CompressRecord(EncodeRecord(record)); encoded.size() <= spare) {
      pages_.dirty.NoteCopy(record.changes.front(), log_.Append(encoded));
      return;
    }
  }
  round.to_send.push_back(page);
}

// Logs what `add` puts in a record. The space comes first, as `add` takes its work to be done.
template <typename Add>
void Upkeep::LogBatch(Add add) {
  const std::size_t size =
      std::max<std::size_t>(SizeInMemory(pages_.log_bound / 512), pages_.page_size);
  log_.Flush();
  log_.Reserve(size + Record::kOverhead);
  Record record{.kind = RecordKind::kUpkeep};
  add(record, size);
  if (!record.changes.empty()) log_.Append(CompressRecord(EncodeRecord(record)));
}

void Upkeep::Depart(PageId page, Cause cause) {
  AddDeparture(page, cause);
  if (pages_.dirty.departure_count() > kMaxWaitingDepartures) ForceDepartures();
}

void Upkeep::AddDeparture(PageId page, Cause cause) {
  if (!pages_.dirty.NeedsDeparture(page)) return;
  Bytes bytes(pages_.page_size);
  pages_.Snapshot(page, bytes);
  pages_.dirty.Depart(page, std::move(bytes), cause);
}

void Upkeep::ForceDepartures() {
  const auto unguarded = [](const Departure* departure) { return !departure->unguarded.empty(); };
  while (std::ranges::any_of(pages_.dirty.Departures(), unguarded)) {
    LogBatch([&](Record& record, std::size_t spare) { AddGuards(record, spare); });
  }
  log_.Sync();
  WriteReadyDepartures();
}

void Upkeep::WriteReadyDepartures() {
  if (!log_.synced() || pages_.dirty.departure_count() == 0) return;
  seal_.BeforePages();
  WriteGuarded();
}

void Upkeep::WriteGuarded() {
  FLASHBUF_INVARIANT(log_.synced());
  const bool whole = !pages_.pool.WritesDirtySubpagesOnly();
  for (Departure* departure : pages_.dirty.Departures()) {
    if (!departure->unguarded.empty()) continue;
    const PageId page = departure->page;
    pages_.home.WritePage(page, departure->bytes,
                          whole ? pages_.home.all_subpages() : departure->subpages,
                          departure->cause);
    pages_.dirty.Forget(page);
    pages_.pool.MarkClean(page);
  }
}

}  // namespace flashbuf
