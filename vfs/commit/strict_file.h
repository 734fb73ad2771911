#pragma once

#include <flashbuf/error.h>

#include <atomic>
#include <future>
#include <optional>

#include "vfs/commit/sparse_array.h"
#include "vfs/volume/volume.h"

namespace flashbuf {

// A file whose Sync returns only if all that was written through it is durable.
//
// When a sync fails, Linux marks the pages clean, keeps them in its cache for a while, and lets the
// next sync succeed without them. So after a failure each block since the last good sync is checked
// against its checksum and written again. If one is gone, the file is condemned: only recovery can
// tell what it holds. Reads may run beside the other calls, which come from one thread at a time.
class StrictFile {
 public:
  explicit StrictFile(std::unique_ptr<File> file)
      : file_(std::move(file)), host_(file_->host_file()) {}

  // For all but writing, truncating and syncing.
  [[nodiscard]] File* operator->() const { return file_.get(); }
  [[nodiscard]] bool is_on_host() const { return host_ != nullptr; }

  // Bytes past the end read as zeros.
  void ReadPadded(std::uint64_t offset, ByteSpan out) const;
  void Write(std::uint64_t offset, ByteView bytes, WriteTag tag);
  // Writes the block at `offset` as it stands, in case an earlier process saw its sync fail.
  void WriteAgain(std::uint64_t offset, WriteTag tag);
  void Truncate(std::uint64_t size);
  void Sync();
  // Sync in two halves. The task may run on any thread, beside writes. Once it is bound to run,
  // EndSync waits for it and throws as Sync would; no other sync may come between the two.
  [[nodiscard]] std::packaged_task<void()> BeginSync();
  void EndSync();
  // Valid only between the two.
  [[nodiscard]] const std::shared_future<void>& running_sync() const { return running_sync_; }

  // From now on Sync throws `cause`.
  void Condemn(const Error& cause) { failure_ = cause; }
  void RequireSound() const {
    if (failure_) throw Error(*failure_);
  }

 private:
  using BlockSum = std::uint32_t;

  [[nodiscard]] Bytes ReadBlock(PageId block) const;
  void NotePartOf(PageId block) noexcept;
  void PrepareSync();
  void NoteFailedSync(const Error& error);
  void RewriteUnsynced();

  std::unique_ptr<File> file_;
  const HostFile* host_;
  SparseArray<BlockSum> unsynced_;
  SparseArray<BlockSum> syncing_;  // What `running_sync_` covers.
  std::shared_future<void> running_sync_;
  bool owes_rewrite_ = false;
  std::optional<Error> failure_;
  // Reads may show older bytes than were written. Behind a pointer, so that the file can be moved.
  std::unique_ptr<std::atomic<bool>> lost_writes_ = std::make_unique<std::atomic<bool>>();
};

}  // namespace flashbuf
