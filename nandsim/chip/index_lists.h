#pragma once

#include <cstdint>
#include <vector>

#include "base/lazy_memory.h"
#include "nandsim/chip/types.h"

namespace flashbuf::nand {

// Queues of the integers below a bound, each of which is in at most one queue at a time. Unlike
// intrusive hooks, the links need no constructing, so millions of idle members cost nothing.
class IndexLists {
 public:
  explicit IndexLists(std::uint32_t bound, std::uint32_t lists = 1) : links_(bound), ends_(lists) {}

  // Over all the queues.
  [[nodiscard]] std::uint32_t size() const { return size_; }
  // Both give kNone past the end.
  [[nodiscard]] std::uint32_t Front(std::uint32_t list = 0) const { return ends_[list].front; }
  [[nodiscard]] std::uint32_t After(std::uint32_t index) const { return links_[index].next; }
  [[nodiscard]] bool Contains(std::uint32_t index) const { return links_[index].linked; }

  // Takes `index` from its place first, if it has one.
  void MoveToBack(std::uint32_t index, std::uint32_t list = 0) {
    Erase(index);
    Ends& ends = ends_[list];
    links_[index] = {ends.back, kNone, list, true};
    (ends.back == kNone ? ends.front : links_[ends.back].next) = index;
    ends.back = index;
    ++size_;
  }

  void Erase(std::uint32_t index) {
    Link& link = links_[index];
    if (!link.linked) return;
    Ends& ends = ends_[link.list];
    (link.previous == kNone ? ends.front : links_[link.previous].next) = link.next;
    (link.next == kNone ? ends.back : links_[link.next].previous) = link.previous;
    link.linked = false;
    --size_;
  }

 private:
  struct Link {
    std::uint32_t previous;
    std::uint32_t next;
    std::uint32_t list;
    bool linked;
  };
  struct Ends {
    std::uint32_t front = kNone;
    std::uint32_t back = kNone;
  };

  LazyArray<Link> links_;
  std::vector<Ends> ends_;
  std::uint32_t size_ = 0;
};

}  // namespace flashbuf::nand
