// Ways to drive a policy in tests.
#pragma once

#include <flashbuf/pool_model.h>

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace flashbuf::testing {

// A store that holds nothing.
class NullStore : public PageStore {
 public:
  void Read(PageId /*page*/, ByteSpan /*out*/) override {}
  void Write(PageId /*page*/, ByteView /*bytes*/, SubpageMask /*subpages*/) override {}
};

// The counts of a whole run, final flush included.
[[nodiscard]] PoolStats Replay(std::string_view policy, std::uint32_t frames,
                               std::span<const Reference> trace);

// The simplest host there can be. It throws std::logic_error if the policy breaks its contract.
class TestHost final : public PolicyHost {
 public:
  TestHost(std::string_view policy, const PolicyConfig& config,
           std::span<const Reference> future = {});

  [[nodiscard]] bool IsPinned(Slot slot) const override;
  [[nodiscard]] PageWear WearOf(PageId page) const override;

  // A miss evicts until there is room. It is given up if too many pages are pinned.
  void Access(const Reference& reference);
  bool Evict();
  // These four do nothing to a page that is not resident.
  void Pin(PageId page);
  void Unpin(PageId page);
  void Clean(PageId page);
  void Remove(PageId page);

  void set_room(std::uint32_t pages) { room_ = pages; }
  void set_erases(PageId page, std::uint32_t erases) { erases_[page] = erases; }
  [[nodiscard]] const Policy& policy() const { return *policy_; }
  [[nodiscard]] std::size_t resident() const { return slots_.size(); }
  // In order, as in "3 1* 20", where a star marks a dirty page.
  [[nodiscard]] const std::string& victims() const { return victims_; }

 private:
  struct Frame {
    PageId page = 0;
    bool used = false;
    bool dirty = false;
    bool pinned = false;
  };

  Frame* Find(PageId page);
  void TakeVictim(Slot slot);
  void Vacate(Slot slot);

  std::uint32_t room_;
  std::vector<Frame> frames_;
  std::map<PageId, Slot> slots_;
  std::map<PageId, std::uint32_t> erases_;
  std::string victims_;
  std::unique_ptr<Policy> policy_;
};

// A script is words of a letter and a page: r1 reads, w1 writes the first subpage, w1:6 the
// subpages of mask 6, p1 pins, u1 unpins, f1 flushes, x1 removes, and e1:5 sets the erase count of
// the page's block to 5.
[[nodiscard]] std::vector<Reference> ReferencesOf(std::string_view script);
[[nodiscard]] std::string VictimsOf(std::string_view policy, std::uint32_t frames,
                                    std::string_view script, std::uint32_t subpages = 1);

}  // namespace flashbuf::testing
