#include "bench/replay/guest_pool.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/fail.h"

namespace flashbuf::bench {

GuestPool::GuestPool(const GuestFactory& make_policy, const PolicyConfig& config, PageStore& store)
    : config_(config), store_(store), stats_{.frames = config.frames} {
  policy_ = make_policy(*this);
}

void GuestPool::Access(const Reference& reference) {
  ++stats_.references;
  if (const auto found = dirty_.find(reference.page); found != dirty_.end()) {
    found->second = found->second || reference.is_write();
    policy_->Hit(reference);
    return;
  }
  ++stats_.misses;
  policy_->Miss(reference);
  if (dirty_.size() == config_.frames) EvictOne();
  store_.Read(reference.page, {});
  dirty_.emplace(reference.page, reference.is_write());
  policy_->Admit(reference);
}

void GuestPool::Flush() {
  std::vector<PageId> pages;
  for (auto& [page, dirty] : dirty_) {
    if (std::exchange(dirty, false)) pages.push_back(page);
  }
  std::ranges::sort(pages);
  for (const PageId page : pages) WriteBack(page);
}

bool GuestPool::IsDirty(PageId page) const {
  const auto found = dirty_.find(page);
  return found != dirty_.end() && found->second;
}

PageWear GuestPool::WearOf(PageId page) const {
  if (!dirty_.contains(page)) Fail(ErrorKind::kInvalidArgument, "page {} is not in the pool", page);
  return store_.WearOf(page);
}

void GuestPool::EvictOne() {
  const PageId page = policy_->Evict();
  const auto victim = dirty_.extract(page);
  if (!victim) {
    Fail(ErrorKind::kInvalidArgument,
         "at reference {} it evicted page {}, which is not in the pool", stats_.references, page);
  }
  if (victim.mapped()) WriteBack(page);
}

void GuestPool::WriteBack(PageId page) {
  store_.Write(page, {}, ~SubpageMask{0} >> (64 - config_.subpages));
  ++stats_.write_backs;
  stats_.subpages_written += config_.subpages;
}

}  // namespace flashbuf::bench
