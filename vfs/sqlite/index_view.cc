#include "vfs/sqlite/index_view.h"

#include <sys/mman.h>

namespace flashbuf::sqlite {
namespace {

// Over `address` if that is given, in one step, so that a thread which reads there never faults.
std::byte* MapWindow(const WalIndex& index, std::uint64_t offset, void* address = nullptr) {
  void* const mapped =
      ::mmap(address, IndexWindowSize(), index.is_writable() ? PROT_READ | PROT_WRITE : PROT_READ,
             address != nullptr ? MAP_SHARED | MAP_FIXED : MAP_SHARED, index.file().descriptor(),
             static_cast<off_t>(index.PlaceOf(offset)));
  if (mapped == MAP_FAILED) FailWithErrno("map", index.file().path());
  return static_cast<std::byte*>(mapped);
}

}  // namespace

IndexView::Window::Window(const WalIndex& index, std::uint64_t offset)
    : address_(MapWindow(index, offset)), kept_(std::in_place, address_, IndexWindowSize()) {}

IndexView::Window::~Window() {
  kept_.reset();
  ::munmap(address_, IndexWindowSize());
}

void IndexView::Show(const std::shared_ptr<WalIndex>& index) {
  if (index == index_) return;
  if (!windows_.empty()) (void)index->Covers(windows_.size() * IndexWindowSize(), true);
  for (std::size_t i = 0; i < windows_.size(); ++i) {
    MapWindow(*index, i * IndexWindowSize(), windows_[i].address());
  }
  index_ = index;
}

std::byte* IndexView::Map(std::size_t region, bool extend) {
  const std::size_t window = region * kIndexRegion / IndexWindowSize();
  if (window >= windows_.size() && !index_->Covers((window + 1) * IndexWindowSize(), extend)) {
    return nullptr;
  }
  while (windows_.size() <= window)
    windows_.emplace_back(*index_, windows_.size() * IndexWindowSize());
  return windows_[window].address() + region * kIndexRegion % IndexWindowSize();
}

void IndexView::Unmap() {
  windows_.clear();
  index_.reset();
}

}  // namespace flashbuf::sqlite
