#include "vfs/volume/shadow.h"

#include <flashbuf/error.h>

#include <algorithm>
#include <bit>
#include <utility>

namespace flashbuf {
namespace {

constexpr std::size_t kMaxShadowBacklog = 4096;
constexpr std::size_t kReadsInBatch = 64;

DeviceConfig WithoutFaults(DeviceConfig config) {
  config.faults = {};
  return config;
}

}  // namespace

Shadow::Shadow(DeviceConfig config) : config_(WithoutFaults(std::move(config))) {}

void Shadow::Read(FileId file, std::uint64_t offset, std::uint64_t size) {
  if (size == 0) return;
  const std::lock_guard lock(mutex_);
  const std::uint32_t page_size = config_.chip.page_size;
  reads_.push_back({file, offset / page_size, DivideUp(offset + size, page_size)});
  if (reads_.size() >= kReadsInBatch) SendReads();
}

void Shadow::Write(FileId file, std::uint64_t offset, std::uint64_t size, WriteTag tag) {
  if (size == 0) return;
  const auto lock = Lock();
  FileState& state = files_[file];
  const std::uint64_t end = DivideUp(offset + size, config_.chip.page_size);
  for (std::uint64_t page = offset / config_.chip.page_size; page < end; ++page) {
    UnsyncedChunk& chunk = state.unsynced[page / kChunkPages];
    chunk.pages |= std::uint64_t{1} << page % kChunkPages;
    chunk.tags[page % kChunkPages] = tag;
  }
}

void Shadow::Sync(FileId file) {
  const auto lock = Lock();
  const auto state = files_.find(file);
  if (state == files_.end()) return;
  for (const auto& [index, chunk] : std::exchange(state->second.unsynced, {})) {
    const std::uint64_t first = Place(state->second, index * kChunkPages);
    for (std::uint64_t rest = chunk.pages; rest != 0; rest &= rest - 1) {
      const auto bit = static_cast<std::size_t>(std::countr_zero(rest));
      Send({.kind = Event::Kind::kWrite, .tag = chunk.tags[bit], .page = first + bit});
    }
  }
}

void Shadow::Truncate(FileId file, std::uint64_t size) {
  const auto lock = Lock();
  const auto state = files_.find(file);
  if (state == files_.end()) return;
  auto& [slots, unsynced] = state->second;
  const std::uint64_t pages = DivideUp(size, config_.chip.page_size);
  const std::uint64_t cut_chunk = pages / kChunkPages;
  const std::uint64_t kept = pages % kChunkPages;

  unsynced.erase(unsynced.upper_bound(cut_chunk), unsynced.end());
  if (const auto chunk = unsynced.find(cut_chunk); chunk != unsynced.end()) {
    chunk->second.pages &= (std::uint64_t{1} << kept) - 1;
  }
  for (auto slot = slots.lower_bound(cut_chunk); slot != slots.end(); ++slot) {
    const std::uint64_t skip = slot->first == cut_chunk ? kept : 0;
    Send({.kind = Event::Kind::kTrim,
          .page = slot->second * kChunkPages + skip,
          .count = kChunkPages - skip});
    if (skip == 0) free_slots_.push_back(slot->second);
  }
  slots.erase(slots.lower_bound(DivideUp(pages, kChunkPages)), slots.end());
  if (size == 0) files_.erase(state);
}

EraseCounts Shadow::WearAt(FileId file, std::uint64_t offset) {
  const auto lock = Lock();
  if (!device_) return {};
  return device_->WearOf(Place(files_[file], offset / config_.chip.page_size) % device_->pages());
}

Device& Shadow::device() {
  const auto lock = Lock();
  if (!device_) Start();
  return *device_;
}

void Shadow::Look(const std::function<void(const Device&)>& visit) {
  const auto lock = Lock();
  device_ ? visit(*device_) : visit(*Replay());
}

std::unique_lock<std::mutex> Shadow::Lock() {
  std::unique_lock lock(mutex_);
  SendReads();
  return lock;
}

void Shadow::SendReads() {
  for (const auto& [file, first_page, end_page] : reads_) {
    FileState& state = files_[file];
    for (std::uint64_t page = first_page; page < end_page; ++page) {
      const auto chunk = state.unsynced.find(page / kChunkPages);
      const bool cached =
          chunk != state.unsynced.end() && (chunk->second.pages >> page % kChunkPages & 1) != 0;
      if (!cached) Send({.kind = Event::Kind::kRead, .page = Place(state, page)});
    }
  }
  reads_.clear();
}

std::uint64_t Shadow::Place(FileState& file, std::uint64_t page) {
  const auto [slot, is_new] = file.slots.try_emplace(page / kChunkPages);
  if (is_new && free_slots_.empty()) {
    slot->second = unused_slot_++;
  } else if (is_new) {
    slot->second = free_slots_.back();
    free_slots_.pop_back();
  }
  return slot->second * kChunkPages + page % kChunkPages;
}

void Shadow::Send(const Event& event) {
  if (device_) return Perform(event, *device_);
  if (Event* last = backlog_.empty() ? nullptr : &backlog_.back();
      last != nullptr && event.kind == Event::Kind::kWrite && last->kind == event.kind &&
      last->tag.cause == event.tag.cause && last->tag.lifetime == event.tag.lifetime &&
      last->page + last->count == event.page) {
    ++last->count;
  } else {
    backlog_.push_back(event);
  }
  if (++events_in_backlog_ % kMaxShadowBacklog != 0) return;
  try {
    Start();
  } catch (const Error&) {
    backlog_.clear();  // No such device can be made. Whoever asks for it will learn why.
  }
}

void Shadow::Perform(const Event& event, Device& device) {
  const LogicalPage page = event.page % device.pages();
  try {
    switch (event.kind) {
      case Event::Kind::kRead:
        device.Read(page, {});
        break;
      case Event::Kind::kWrite:
        for (std::uint64_t i = 0; i < event.count; ++i) {
          device.WriteThrough((page + i) % device.pages(), {}, event.tag);
        }
        break;
      case Event::Kind::kTrim:
        device.Trim({page, std::min(event.count, device.pages() - page)});
        break;
    }
  } catch (const Error&) {
    return;  // The device is worn out, as its statistics show.
  }
}

std::unique_ptr<Device> Shadow::Replay() const {
  std::unique_ptr<Device> device = Device::Counting(config_);
  for (const Event& event : backlog_) Perform(event, *device);
  return device;
}

void Shadow::Start() {
  device_ = Replay();
  backlog_ = std::vector<Event>();
}

}  // namespace flashbuf
