#pragma once

#include <array>
#include <vector>

#include "nandsim/ftl/block_pool.h"
#include "nandsim/ftl/ftl.h"
#include "nandsim/ftl/victims.h"

namespace flashbuf::nand {

// What all FTLs that can put any page anywhere share: open blocks, garbage collection, static wear
// levelling and the emptying of bad blocks.
class PageMappedFtl : public Ftl {
 public:
  // Streams 0 to 4 are the lifetimes.
  static constexpr Stream kLifetimeStreams = 5;
  static constexpr Stream kMapStream = 5;
  static constexpr Stream kOneBlockStream = 6;  // See FillOneBlock.
  static constexpr Stream kFirstCustomStream = 7;
  // The open blocks, and one block's worth of garbage so that collection always has a victim.
  static constexpr std::uint32_t kWorkingBlocks = kLifetimeStreams + 1;

  explicit PageMappedFtl(const FtlParts& parts);

  void Write(Owner page, PageData data, WriteTag tag) override;
  void Trim(Owner page) override { NoteLoss(map_.Unbind(page)); }

 protected:
  // Call before serving a request: collects until the reserve is free.
  void MakeRoom() {
    if (!HasReserve() || !failing_.empty()) Collect();
  }
  void Collect();
  void CatchUpWhileRoom();
  [[nodiscard]] bool HasReserve() const { return pool_.size() >= reserve_; }
  // Programs the next page of the stream's open block, and binds `owner` to it.
  void Place(Owner owner, Stream stream, PageData data, Cause cause);
  // Copies the current pages of `owners`, in order, into `block`, which then takes no more.
  void FillOneBlock(BlockId block, const std::vector<Owner>& owners, Cause cause);

  // Where collection puts a page.
  [[nodiscard]] virtual Stream CopyStream(Owner /*owner*/) const { return 0; }
  // `owner` has been copied to a new place.
  virtual void OnMoved(Owner /*owner*/, PhysicalPage /*from*/) {}
  // Programs one page that earlier changes have made necessary. Returns false if there is none.
  virtual bool CatchUp() { return false; }

  Chip& chip_;
  PageMap& map_;
  const Geometry geometry_;
  BlockPool pool_;

 private:
  void Reclaim(BlockId block, Cause cause);
  void Copy(Owner owner, Stream stream, Cause cause);
  void Close(BlockId block);
  void CloseStream(Stream stream);
  void NoteLoss(BlockId block) {
    if (block != kNone && closed_[block]) victims_->Set(block, map_.valid_pages(block), now());
  }
  [[nodiscard]] std::uint64_t now() const { return chip_.counters().host_writes; }

  std::uint32_t reserve_;
  std::unique_ptr<Victims> victims_;
  LazyArray<bool> closed_;  // Whether a block is among the victims.
  std::array<BlockId, 256> open_;
  std::vector<BlockId> failing_;  // Bad blocks that may still hold valid pages.
  Bytes copy_buffer_;
};

}  // namespace flashbuf::nand
