#include "tests/bufmgr/policies/harness.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

#include "bufmgr/policies/parts/factory.h"

namespace flashbuf::testing {
namespace {

struct ScriptStep {
  char action = 0;
  PageId page = 0;
  std::uint64_t argument = 1;

  [[nodiscard]] Reference reference() const { return {page, action == 'w' ? argument : 0}; }
};

std::vector<ScriptStep> ParseScript(std::string_view script) {
  std::istringstream words{std::string(script)};
  std::vector<ScriptStep> steps;
  for (ScriptStep step; words >> step.action >> step.page; step = {}) {
    if (!words.eof() && words.peek() == ':') words.ignore() >> step.argument;
    steps.push_back(step);
  }
  return steps;
}

}  // namespace

PoolStats Replay(std::string_view policy, std::uint32_t frames, std::span<const Reference> trace) {
  NullStore store;
  PoolModel model(policy, {.frames = frames}, store, trace);
  for (const Reference& reference : trace) model.Access(reference);
  model.Flush();
  return model.stats();
}

TestHost::TestHost(std::string_view policy, const PolicyConfig& config,
                   std::span<const Reference> future)
    : room_(config.frames),
      frames_(config.slots),
      policy_(policies::MakeReplayPolicy(policy, config, *this, future)) {}

bool TestHost::IsPinned(Slot slot) const {
  const Frame& frame = frames_.at(slot);
  if (!frame.used) throw std::logic_error("the policy holds a vacant slot");
  return frame.pinned;
}

PageWear TestHost::WearOf(PageId page) const {
  const auto found = erases_.find(page);
  return {.erases = found == erases_.end() ? 0 : found->second, .min = 0, .max = 1000};
}

void TestHost::Access(const Reference& reference) {
  if (Frame* frame = Find(reference.page)) {
    frame->dirty |= reference.is_write();
    policy_->Hit(slots_.at(reference.page), reference);
  } else {
    policy_->BeginMiss(reference);
    while (resident() >= room_) {
      if (!Evict()) return;
    }
    const auto slot =
        static_cast<Slot>(std::ranges::find(frames_, false, &Frame::used) - frames_.begin());
    frames_.at(slot) = {.page = reference.page, .used = true, .dirty = reference.is_write()};
    slots_[reference.page] = slot;
    policy_->Admit(slot, reference);
  }
  while (const std::optional<Slot> overdue = policy_->EvictOverdue()) TakeVictim(*overdue);
}

bool TestHost::Evict() {
  if (const std::optional<Slot> victim = policy_->Evict()) {
    TakeVictim(*victim);
    return true;
  }
  for (const auto& entry : slots_) {
    if (!IsPinned(entry.second)) throw std::logic_error("no victim, although a page is unpinned");
  }
  return false;
}

void TestHost::Pin(PageId page) {
  if (Frame* frame = Find(page)) frame->pinned = true;
}

void TestHost::Unpin(PageId page) {
  if (Frame* frame = Find(page)) frame->pinned = false;
}

void TestHost::Clean(PageId page) {
  if (Frame* frame = Find(page)) {
    frame->dirty = false;
    policy_->Cleaned(slots_.at(page));
  }
}

void TestHost::Remove(PageId page) {
  if (Find(page) == nullptr) return;
  policy_->Remove(slots_.at(page));
  Vacate(slots_.at(page));
}

TestHost::Frame* TestHost::Find(PageId page) {
  const auto found = slots_.find(page);
  return found == slots_.end() ? nullptr : &frames_[found->second];
}

void TestHost::TakeVictim(Slot slot) {
  if (IsPinned(slot)) throw std::logic_error("the victim is pinned");
  if (!victims_.empty()) victims_ += ' ';
  victims_ += std::to_string(frames_[slot].page);
  if (frames_[slot].dirty) victims_ += '*';
  Vacate(slot);
}

void TestHost::Vacate(Slot slot) {
  slots_.erase(frames_[slot].page);
  frames_[slot] = {};
}

std::vector<Reference> ReferencesOf(std::string_view script) {
  std::vector<Reference> references;
  for (const ScriptStep& step : ParseScript(script)) {
    if (step.action == 'r' || step.action == 'w') references.push_back(step.reference());
  }
  return references;
}

std::string VictimsOf(std::string_view policy, std::uint32_t frames, std::string_view script,
                      std::uint32_t subpages) {
  TestHost host(policy, {.frames = frames, .slots = frames, .subpages = subpages},
                ReferencesOf(script));
  for (const ScriptStep& step : ParseScript(script)) {
    switch (step.action) {
      case 'r':
      case 'w':
        host.Access(step.reference());
        break;
      case 'p':
        host.Pin(step.page);
        break;
      case 'u':
        host.Unpin(step.page);
        break;
      case 'f':
        host.Clean(step.page);
        break;
      case 'x':
        host.Remove(step.page);
        break;
      case 'e':
        host.set_erases(step.page, static_cast<std::uint32_t>(step.argument));
        break;
      default:
        throw std::invalid_argument("unknown step in a script");
    }
  }
  return host.victims();
}

}  // namespace flashbuf::testing
