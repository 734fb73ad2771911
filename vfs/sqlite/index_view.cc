#include "vfs/sqlite/index_view.h"

#include <sys/mman.h>
#include <unistd.h>

namespace flashbuf::sqlite {
namespace {

std::size_t WindowSize() {
  return std::max(kIndexRegion, static_cast<std::size_t>(::sysconf(_SC_PAGESIZE)));
}

// Over `address` if that is given, in one step, so that a thread which reads there never faults.
std::byte* MapWindow(const WalIndex& index, std::uint64_t offset, void* address = nullptr) {
  void* const mapped =
      ::mmap(address, WindowSize(), index.is_writable() ? PROT_READ | PROT_WRITE : PROT_READ,
             address != nullptr ? MAP_SHARED | MAP_FIXED : MAP_SHARED, index.file().descriptor(),
             static_cast<off_t>(offset));
  if (mapped == MAP_FAILED) FailWithErrno("map", index.file().path());
  return static_cast<std::byte*>(mapped);
}

}  // namespace

IndexView::Window::Window(const WalIndex& index, std::uint64_t offset)
    : address_(MapWindow(index, offset)), kept_(std::in_place, address_, WindowSize()) {}

IndexView::Window::~Window() {
  kept_.reset();
  ::munmap(address_, WindowSize());
}

void IndexView::Show(const std::shared_ptr<WalIndex>& index) {
  if (index == index_) return;
  if (!windows_.empty()) (void)index->Covers(windows_.size() * WindowSize(), true);
  for (std::size_t i = 0; i < windows_.size(); ++i) {
    MapWindow(*index, i * WindowSize(), windows_[i].address());
  }
  index_ = index;
}

std::byte* IndexView::Map(std::size_t region, bool extend) {
  const std::size_t window = region * kIndexRegion / WindowSize();
  if (window >= windows_.size() && !index_->Covers((window + 1) * WindowSize(), extend)) {
    return nullptr;
  }
  while (windows_.size() <= window) windows_.emplace_back(*index_, windows_.size() * WindowSize());
  return windows_[window].address() + region * kIndexRegion % WindowSize();
}

void IndexView::Unmap() {
  windows_.clear();
  index_.reset();
}

}  // namespace flashbuf::sqlite
