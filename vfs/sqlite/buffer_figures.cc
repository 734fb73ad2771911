#include "vfs/sqlite/buffer_figures.h"

namespace flashbuf::sqlite {
namespace {

// The name that a pool would give the policy. Only a pool knows which it can use.
std::string PolicyForPool(std::string_view spec) {
  struct NoPages final : PageStore {
    void Read(PageId, ByteSpan) override {}
    void Write(PageId, ByteView, SubpageMask) override {}
  } store;
  return Pool({.frames = 1, .policy = std::string(spec)}, store).policy();
}

// Adds to the counts of `file`'s spell those of the earlier ones.
void AddEarlier(LoggedFile& file, PoolStats& pool, LogStats& log) {
  const PoolStats earlier_pool = std::exchange(pool, file.pool_stats());
  pool.references += earlier_pool.references;
  pool.misses += earlier_pool.misses;
  pool.write_backs += earlier_pool.write_backs;
  pool.subpages_written += earlier_pool.subpages_written;
  const LogStats earlier_log = std::exchange(log, file.log_stats());
  log.commits += earlier_log.commits;
  log.commit_bytes += earlier_log.commit_bytes;
}

}  // namespace

BufferFigures::BufferFigures(const Settings& settings) : policy_(settings.policy) {
  if (settings.io == IoMode::kStock) return;
  policy_ = PolicyForPool(policy_);
  pool_.frames = std::max<std::uint64_t>(settings.pool / (4 * kKiB), 1);
  log_.bound = settings.log;
}

std::string BufferFigures::policy() {
  const MutexLock lock(mutex_);
  return policy_;
}

void BufferFigures::SetPolicy(std::string_view spec, LoggedFile* file) {
  const MutexLock lock(mutex_);
  if (file != nullptr) file->pool().SetPolicy(spec);
  policy_ = file != nullptr ? file->pool().policy() : PolicyForPool(spec);
}

void BufferFigures::Retire(LoggedFile& file) {
  const MutexLock lock(mutex_);
  AddEarlier(file, pool_, log_);
}

void BufferFigures::Read(LoggedFile* file, Result& result, LogStats& log) {
  {
    const MutexLock lock(mutex_);
    result.settings.policy = policy_;
    result.pool = pool_;
    log = log_;
  }
  if (file != nullptr) AddEarlier(*file, result.pool, log);
}

}  // namespace flashbuf::sqlite
