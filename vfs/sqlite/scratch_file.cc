#include "vfs/sqlite/scratch_file.h"

#include <flashbuf/error.h>

#include <algorithm>

#include "base/sizes.h"

namespace flashbuf::sqlite {

void ScratchFile::Read(std::uint64_t offset, ByteSpan out) const {
  const std::size_t near = InMemory(offset, out.size());
  if (near > 0) std::copy_n(&memory_[static_cast<std::size_t>(offset)], near, out.begin());
  const ByteSpan far = out.subspan(near);
  if (!far.empty() && (!overflow_ || overflow_->Read(offset + near, far) < far.size())) {
    throw Error(ErrorKind::kIo, "a temporary file was cut short");
  }
}

void ScratchFile::Write(std::uint64_t offset, ByteView bytes) {
  const std::size_t near = InMemory(offset, bytes.size());
  if (near > 0) {
    // Growing by steps would leave each smaller copy behind in the heap.
    if (offset + near > memory_bound_ / 16) memory_.reserve(memory_bound_);
    memory_.resize(std::max(memory_.size(), static_cast<std::size_t>(offset) + near));
    std::copy_n(bytes.begin(), near, &memory_[static_cast<std::size_t>(offset)]);
  }
  if (near == bytes.size()) return;
  memory_.resize(memory_bound_);
  if (!overflow_) overflow_ = HostFile::Temporary();
  overflow_->Write(offset + near, bytes.subspan(near));
}

void ScratchFile::Clear() {
  memory_.clear();
  overflow_.reset();
}

std::size_t ScratchFile::InMemory(std::uint64_t offset, std::size_t size) const {
  return offset < memory_bound_ ? AtMost(size, memory_bound_ - offset) : 0;
}

}  // namespace flashbuf::sqlite
