#include "vfs/volume/journal.h"

#include <algorithm>
#include <random>

#include "base/byte_io.h"
#include "base/checksum.h"
#include "base/fail.h"

namespace flashbuf {
namespace {

constexpr std::string_view kJournalMagic = "FBVL";
constexpr std::uint32_t kJournalVersion = 1;
// The magic, the version and the checksum; then the generation, the salt and the payload's length.
constexpr std::size_t kJournalChecksumAt = 8;
constexpr std::size_t kJournalCheckedFrom = 16;
constexpr std::size_t kJournalHeaderSize = 36;

// Entries may take this many pages, and as much again as the snapshot, before they are compacted.
constexpr std::uint64_t kPagesBetweenSnapshots = 32;

// Sixteen bytes for each page of the device: enough for every page to be an extent of its own.
std::uint64_t JournalAreaPages(const Device& device) {
  const std::uint64_t bytes = std::clamp(device.pages() * 16, 32 * kKiB, 64 * kMiB);
  const std::uint64_t pages = DivideUp(bytes, device.page_size());
  if (device.pages() <= 2 * pages) {
    Fail(ErrorKind::kInvalidArgument, "a device of {} bytes is too small to hold files",
         device.pages() * device.page_size());
  }
  return pages;
}

Bytes Framed(ByteView entry) {
  Bytes framed;
  framed.reserve(Journal::kEntryOverhead + entry.size());
  ByteWriter writer(framed);
  writer.Fixed(static_cast<std::uint32_t>(entry.size()));
  writer.Raw(entry);
  return framed;
}

// Nothing, if a crash cut the entry short.
std::optional<ByteView> NextEntry(ByteReader& stream) {
  if (stream.rest().size() < Journal::kEntryOverhead) return std::nullopt;
  const auto size = stream.Fixed<std::uint32_t>();
  if (size > stream.rest().size()) return std::nullopt;
  return stream.Raw(size);
}

std::uint64_t NewJournalSalt() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>()(source);
}

}  // namespace

Journal::Journal(Device& device, const std::function<void(ByteView)>& replay)
    : device_(device),
      area_pages_(JournalAreaPages(device)),
      payload_size_(device.page_size() - kJournalHeaderSize),
      page_(device.page_size()) {
  const Bytes stream = ReadStream();
  if (generation_.number == 0) return;

  ByteReader reader(stream);
  const auto snapshot = NextEntry(reader);
  if (!snapshot) Fail(ErrorKind::kDamaged, "the volume is damaged: its file table is cut short");
  replay(*snapshot);
  snapshot_length_ = kEntryOverhead + snapshot->size();
  while (!reader.done()) {
    const auto entry = NextEntry(reader);
    if (!entry) return;
    replay(*entry);
  }
  stale_ = false;
}

PageRange Journal::data_area() const {
  return {2 * area_pages_, device_.pages() - 2 * area_pages_};
}

std::uint64_t Journal::room() const { return area_pages_ * payload_size_ - length(); }

bool Journal::wants_restart() const {
  return stale_ || length() > 2 * snapshot_length_ + kPagesBetweenSnapshots * payload_size_;
}

void Journal::Append(ByteView entry, std::optional<Key> key) {
  stale_ = true;  // Until the device has all of it.
  const Bytes framed = Framed(entry);
  const auto earlier = key ? replaceable_.find(*key) : replaceable_.end();
  if (earlier != replaceable_.end() &&
      LoadLittle<std::uint32_t>(&tail_[earlier->second]) == entry.size()) {
    CopyBytes(framed, &tail_[earlier->second]);
  } else {
    Extend(framed);
    if (key && tail_.size() >= framed.size()) replaceable_[*key] = tail_.size() - framed.size();
  }
  WritePage(generation_, tail_index_, tail_);
  ++position_;
  stale_ = false;
}

// Leaves the last page for the caller to write.
void Journal::Extend(ByteView bytes) {
  for (bool unwritten = false; !bytes.empty(); unwritten = true) {
    if (tail_.size() == payload_size_) {
      if (unwritten) WritePage(generation_, tail_index_, tail_);
      SyncPages(generation_, tail_index_);
      ++tail_index_;
      tail_.clear();
      ForgetKeys();
    }
    const std::size_t count = std::min(bytes.size(), payload_size_ - tail_.size());
    ByteWriter(tail_).Raw(bytes.first(count));
    bytes = bytes.subspan(count);
  }
}

void Journal::Sync() {
  if (durable_ == position_) return;
  SyncPages(generation_, tail_index_);
  durable_ = position_;
}

void Journal::Restart(ByteView snapshot) {
  const Bytes stream = Framed(snapshot);
  const std::uint64_t last = (stream.size() - 1) / payload_size_;
  if (last >= area_pages_) Fail(ErrorKind::kFull, "the volume's file table is full");
  const auto payload = [&](std::uint64_t index) {
    const ByteView rest = ByteView(stream).subspan(static_cast<std::size_t>(index * payload_size_));
    return rest.first(std::min(rest.size(), payload_size_));
  };

  // The other area is about to be overwritten, so this one must be able to stand alone.
  Sync();
  const Generation previous = generation_;
  const Generation next{previous.number + 1, NewJournalSalt()};
  for (std::uint64_t index = 1; index <= last; ++index) WritePage(next, index, payload(index));
  if (last > 0) SyncPages(next, last);
  WritePage(next, 0, payload(0));  // The commit point.

  generation_ = next;
  snapshot_length_ = stream.size();
  tail_index_ = last;
  tail_.assign(payload(last).begin(), payload(last).end());
  ForgetKeys();
  stale_ = false;
  ++position_;
  Sync();
  if (previous.number != 0) device_.Trim({AreaOf(previous), area_pages_});
}

LogicalPage Journal::AreaOf(const Generation& generation) const {
  return generation.number % 2 == 1 ? 0 : area_pages_;
}

// Finds the newest generation and its last page.
Bytes Journal::ReadStream() {
  for (const LogicalPage first : {LogicalPage{0}, area_pages_}) {
    auto root = ReadPage(first);
    if (!root) continue;
    if (root->generation.number == 0 || AreaOf(root->generation) != first) {
      Fail(ErrorKind::kDamaged, "the volume is damaged: page {} is out of place", first);
    }
    if (root->generation.number < generation_.number) continue;
    generation_ = root->generation;
    tail_ = std::move(root->payload);
  }
  Bytes stream = tail_;
  while (tail_.size() == payload_size_ && tail_index_ + 1 < area_pages_) {
    auto next = ReadPage(AreaOf(generation_) + tail_index_ + 1);
    if (!next || next->generation != generation_) break;
    ++tail_index_;
    tail_ = std::move(next->payload);
    ByteWriter(stream).Raw(tail_);
  }
  return stream;
}

// The device never tears a page, so one that is neither blank nor valid is damaged.
std::optional<Journal::StoredPage> Journal::ReadPage(LogicalPage page) {
  device_.Read(page, page_);
  if (std::ranges::all_of(page_, [](std::byte byte) { return byte == std::byte{0}; })) {
    return std::nullopt;
  }
  ByteReader reader(page_);
  if (AsText(reader.Raw(kJournalMagic.size())) != kJournalMagic) {
    Fail(ErrorKind::kDamaged, "the volume is damaged, or the image holds something else: page {}",
         page);
  }
  if (const auto version = reader.Fixed<std::uint32_t>(); version != kJournalVersion) {
    Fail(ErrorKind::kDamaged, "the volume has format version {}, and this flashbuf reads only {}",
         version, kJournalVersion);
  }
  const auto checksum = reader.Fixed<std::uint64_t>();
  StoredPage stored;
  stored.generation.number = reader.Fixed<std::uint64_t>();
  stored.generation.salt = reader.Fixed<std::uint64_t>();
  const auto size = reader.Fixed<std::uint32_t>();
  if (size > payload_size_ ||
      Checksum(ByteView(page_).first(kJournalHeaderSize + size).subspan(kJournalCheckedFrom),
               page) != checksum) {
    Fail(ErrorKind::kDamaged, "the volume is damaged: page {} fails its checksum", page);
  }
  ByteWriter(stored.payload).Raw(reader.Raw(size));
  return stored;
}

void Journal::WritePage(const Generation& generation, std::uint64_t index, ByteView payload) {
  const LogicalPage page = AreaOf(generation) + index;
  page_.clear();
  ByteWriter writer(page_);
  writer.Raw(AsBytes(kJournalMagic));
  writer.Fixed(kJournalVersion);
  writer.Fixed(std::uint64_t{0});
  writer.Fixed(generation.number);
  writer.Fixed(generation.salt);
  writer.Fixed(static_cast<std::uint32_t>(payload.size()));
  writer.Raw(payload);
  StoreLittle(&page_[kJournalChecksumAt],
              Checksum(ByteView(page_).subspan(kJournalCheckedFrom), page));
  page_.resize(device_.page_size());
  device_.Write(page, page_, {.cause = Cause::kMetadata});
}

void Journal::SyncPages(const Generation& generation, std::uint64_t last_index) {
  const PageRange pages{AreaOf(generation), last_index + 1};
  device_.Sync({&pages, 1});
}

}  // namespace flashbuf
