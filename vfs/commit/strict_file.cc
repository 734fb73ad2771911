#include "vfs/commit/strict_file.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/host_file.h"
#include "base/invariant.h"
#include "vfs/commit/page_walk.h"

namespace flashbuf {
namespace {

constexpr std::uint32_t kCacheBlock = 4096;
// For a block of which only a few bytes were written, and those again and again: the seal.
constexpr std::uint32_t kAnyContents = 2;

// Odd, and so neither "not written" nor kAnyContents.
std::uint32_t SumOfBlock(ByteView block) { return static_cast<std::uint32_t>(Checksum(block)) | 1; }

Error LostWrites(const HostFile& file) {
  return {ErrorKind::kIo, fmt::format("a failed sync lost writes to {}; open the database again",
                                      file.path().string())};
}

}  // namespace

void StrictFile::ReadPadded(std::uint64_t offset, ByteSpan out) const {
  if (lost_writes_->load(std::memory_order_relaxed)) throw LostWrites(*host_);
  ClearBytes(out.subspan(file_->Read(offset, out)));
}

void StrictFile::Write(std::uint64_t offset, ByteView bytes, WriteTag tag) {
  if (host_ == nullptr) return file_->Write(offset, bytes, tag);
  try {
    file_->Write(offset, bytes, tag);
  } catch (const Error&) {
    ForEachPage(offset, bytes, kCacheBlock,
                [&](PageId block, std::size_t, ByteView) { NotePartOf(block); });
    throw;
  }
  ForEachPage(offset, bytes, kCacheBlock, [&](PageId block, std::size_t, ByteView part) {
    part.size() == kCacheBlock ? unsynced_.Set(block, SumOfBlock(part)) : NotePartOf(block);
  });
}

void StrictFile::WriteAgain(std::uint64_t offset, WriteTag tag) {
  if (host_ != nullptr) Write(offset, ReadBlock(offset / kCacheBlock), tag);
}

void StrictFile::Truncate(std::uint64_t size) {
  file_->Truncate(size);
  if (host_ == nullptr) return;
  unsynced_.ResetFrom(DivideUp(size, kCacheBlock));
  if (size % kCacheBlock != 0) NotePartOf(size / kCacheBlock);
}

void StrictFile::Sync() {
  PrepareSync();
  try {
    file_->Sync();
  } catch (const Error& error) {
    NoteFailedSync(error);
    throw;
  }
  unsynced_.ResetFrom(0);
}

std::packaged_task<void()> StrictFile::BeginSync() {
  PrepareSync();
  std::packaged_task<void()> task([file = file_.get()] { file->Sync(); });
  running_sync_ = task.get_future();
  syncing_ = std::exchange(unsynced_, {});
  return task;
}

void StrictFile::EndSync() {
  const SparseArray<BlockSum> covered = std::exchange(syncing_, {});
  try {
    std::exchange(running_sync_, {}).get();
  } catch (const Error& error) {
    covered.ForEach([&](PageId block, BlockSum sum) {
      if (unsynced_.Get(block) == 0) unsynced_.Set(block, sum);
    });
    NoteFailedSync(error);
    throw;
  }
}

// Of two syncs at once, the kernel would tell only one of a failure.
void StrictFile::PrepareSync() {
  FLASHBUF_INVARIANT(!running_sync_.valid());
  RequireSound();
  if (owes_rewrite_) RewriteUnsynced();
}

void StrictFile::NoteFailedSync(const Error& error) {
  if (host_ == nullptr) {
    if (error.kind() != ErrorKind::kFull) Condemn(error);
    return;
  }
  owes_rewrite_ = true;
  try {
    RewriteUnsynced();  // At once, while the cache still has the blocks.
  } catch (const Error&) {
    // Still owed, and the first failure is the one to report.
  }
}

// As far as the file reaches.
Bytes StrictFile::ReadBlock(PageId block) const {
  Bytes bytes(kCacheBlock);
  bytes.resize(host_->Read(block * kCacheBlock, bytes));
  return bytes;
}

void StrictFile::NotePartOf(PageId block) noexcept {
  try {
    const bool had_sum = unsynced_.Get(block) % 2 == 1;
    unsynced_.Set(block, kAnyContents);
    if (!had_sum) return;
    Bytes bytes = ReadBlock(block);
    bytes.resize(kCacheBlock);
    unsynced_.Set(block, SumOfBlock(bytes));
  } catch (const std::exception&) {
    // The block is rewritten unchecked, should a sync fail too.
  }
}

void StrictFile::RewriteUnsynced() {
  unsynced_.ForEach([&](PageId block, BlockSum sum) {
    Bytes bytes = ReadBlock(block);
    const std::size_t size = bytes.size();
    bytes.resize(kCacheBlock);
    if (sum != kAnyContents && sum != SumOfBlock(bytes)) {
      *lost_writes_ = true;
      Condemn(LostWrites(*host_));
      RequireSound();
    }
    file_->Write(block * kCacheBlock, ByteView(bytes).first(size), {Cause::kMetadata});
  });
  owes_rewrite_ = false;
}

}  // namespace flashbuf
