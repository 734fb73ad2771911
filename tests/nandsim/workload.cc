#include "tests/nandsim/workload.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "base/byte_io.h"

namespace flashbuf::testing {

DeviceConfig TinyConfig(const std::string& ftl, std::uint64_t pages) {
  DeviceConfig config{.chip = FindPreset("slc-512"), .ftl = ftl, .host_sync = false};
  config.chip.pages_per_block = 4;
  config.capacity = pages * config.chip.page_size;
  return config;
}

Bytes Contents(const Device& device, LogicalPage page, std::uint32_t version) {
  Bytes bytes(device.page_size());
  for (std::size_t at = 0; version != 0 && at < bytes.size(); at += 8) {
    StoreLittle(&bytes[at], version | page << 32 | std::uint64_t{at} << 48);
  }
  return bytes;
}

void Put(Device& device, LogicalPage page, std::uint32_t version) {
  device.WriteThrough(page, Contents(device, page, version), {});
}

std::uint32_t VersionOf(Device& device, LogicalPage page) {
  Bytes bytes(device.page_size(), std::byte{0xee});
  device.Read(page, bytes);
  const auto version = LoadLittle<std::uint32_t>(bytes.data());
  if (AsText(bytes) != AsText(Contents(device, page, version))) {
    throw std::runtime_error(fmt::format("page {} is torn or another page's", page));
  }
  return version;
}

void Expectation::Attempt(LogicalPage page, std::uint32_t version) {
  Page& state = pages_[page];
  for (auto* versions : {&state.now, &state.since_sync, &state.ever}) versions->insert(version);
  if (version == 0) state.trimmed = state.trimmed_unsynced = true;
}

void Expectation::Done(LogicalPage page, std::uint32_t version) {
  pages_[page].now = {version};
  pages_[page].trimmed = version == 0;
}

void Expectation::Synced(PageRange range) {
  for (Page& state : std::span(pages_).subspan(range.first, range.count)) {
    state.since_sync = state.now;
    state.trimmed_unsynced = state.trimmed;
  }
}

void Expectation::LosePower() {
  for (Page& state : pages_) {
    state.now = state.since_sync = state.trimmed_unsynced ? state.ever : state.since_sync;
    state.trimmed = state.trimmed_unsynced;
  }
}

void Expectation::Allow(const Expectation& other) {
  for (std::size_t page = 0; page < pages_.size(); ++page) {
    Page& state = pages_[page];
    const Page& also = other.pages_[page];
    state.now.insert(also.now.begin(), also.now.end());
    state.since_sync.insert(also.since_sync.begin(), also.since_sync.end());
    state.trimmed |= also.trimmed;
    state.trimmed_unsynced |= also.trimmed_unsynced;
  }
}

void Expectation::CheckPage(Device& device, LogicalPage page, After after) {
  Page& state = pages_[page];
  const std::set<std::uint32_t>* allowed = &state.now;
  if (after == After::kKill && state.trimmed) allowed = &state.ever;
  if (after == After::kPowerCut) allowed = state.trimmed_unsynced ? &state.ever : &state.since_sync;
  const std::uint32_t version = VersionOf(device, page);
  if (!allowed->contains(version)) {
    throw std::runtime_error(fmt::format("page {} has version {}, where {} was last written", page,
                                         version, *state.now.rbegin()));
  }
  state.now = {version};
  state.since_sync.insert(version);
  if (after == After::kPowerCut) state.since_sync = {version};
}

void Expectation::Check(Device& device, After after) {
  for (LogicalPage page = 0; page < pages_.size(); ++page) CheckPage(device, page, after);
}

void Workload::Run(Device& device, int steps) {
  for (int step = 0; step < steps; ++step) Step(device);
}

void Workload::Step(Device& device) {
  const LogicalPage page = random_() % device.pages();
  const PageRange range{page, std::min<std::uint64_t>(1 + random_() % 9, device.pages() - page)};
  const std::uint64_t kind = random_() % 100;
  if (kind < 40) {
    Write(device, page);
  } else if (kind < 55) {
    Write(device, page % 6);
  } else if (kind < 67) {
    for (std::uint64_t i = 0; i < range.count; ++i) Write(device, page + i);
  } else if (kind < 69) {
    for (std::uint64_t i = 0; i < range.count; ++i) expected.Attempt(page + i, 0);
    device.Trim(range);
    for (std::uint64_t i = 0; i < range.count; ++i) expected.Done(page + i, 0);
  } else if (kind < 74) {
    device.Sync({&range, 1});
    expected.Synced(range);
  } else if (kind < 82) {
    kind == 74 ? device.Flush() : device.Sync();
    expected.Synced({0, device.pages()});
  } else {
    expected.CheckPage(device, page);
  }
}

void Workload::Write(Device& device, LogicalPage page) {
  const Bytes bytes = Contents(device, page, ++version_);
  const WriteTag tag{Cause::kLog, static_cast<Lifetime>(random_() % 4 == 0 ? random_() % 5 : 0)};
  expected.Attempt(page, version_);
  random_() % 3 == 0 ? device.WriteThrough(page, bytes, tag) : device.Write(page, bytes, tag);
  expected.Done(page, version_);
}

}  // namespace flashbuf::testing
