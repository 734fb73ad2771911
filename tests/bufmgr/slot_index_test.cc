#include "bufmgr/slots/slot_index.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace flashbuf::slots {
namespace {

// Few distinct pages make long runs of equal hashes, which erasing must keep reachable.
TEST(SlotIndex, FindsExactlyWhatIsFiledAcrossErasingAndGrowth) {
  for (const PageId distinct_pages : {PageId{40}, ~PageId{0}}) {
    std::mt19937_64 random(1);
    SlotIndex index;
    std::vector<PageId> page_in;  // By slot.
    const auto is_filed = [&](PageId page, Slot slot) {
      return index.Find(page, [slot](Slot offered) { return offered == slot; }).has_value();
    };
    for (Slot fresh = 0; fresh < 4096; ++fresh) {  // Ends with a table exactly half full.
      index.Reserve(fresh + 1);
      index.Insert(page_in.emplace_back(random() % distinct_pages), fresh);

      const auto slot = static_cast<Slot>(random() % page_in.size());
      index.Erase(page_in[slot], slot);
      ASSERT_FALSE(is_filed(page_in[slot], slot));
      page_in[slot] = random() % distinct_pages;
      index.Insert(page_in[slot], slot);
    }
    for (Slot slot = 0; slot < page_in.size(); ++slot) ASSERT_TRUE(is_filed(page_in[slot], slot));
  }
}

}  // namespace
}  // namespace flashbuf::slots
