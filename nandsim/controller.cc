#include "nandsim/controller.h"

#include <algorithm>
#include <random>

#include "base/fail.h"
#include "nandsim/ftl/table.h"

namespace flashbuf::nand {

Controller::Controller(Blueprint blueprint, std::unique_ptr<Image> image)
    : blueprint_(std::move(blueprint)),
      image_(std::move(image)),
      chip_(blueprint_, image_.get()),
      map_(geometry()),
      trims_(chip_, map_),
      cache_(image_.get(),
             [this](Owner page, PageData data, WriteTag tag) { Program(page, data, tag); }),
      counters_at_open_(chip_.counters()) {
  if (image_) RebuildMap();
  const FtlChoice choice = ChooseFtl(config());
  ftl_ = choice.plan.make({chip_, map_, choice.gc, choice.wear});
  if (!image_ || read_only()) return;
  chip_.StartWriting();
  if (!lost_power_before_open()) return;
  // A write that has outlived one power cut must not fall to the next.
  const PageRange all = all_pages();
  Serve([&] {
    IfThereIsRoom([&] {
      cache_.Flush({&all, 1});
      chip_.Sync();
    });
  });
}

Controller::~Controller() {
  if (!image_ || read_only()) return;
  try {
    Serve([&] {
      IfThereIsRoom([&] { StoreEverything(); });
      chip_.Close(Phase::kClosed);
    });
  } catch (const std::exception&) {
    // The image is as a crash would leave it, and the next open recovers. Flush reports errors.
  }
}

void Controller::RebuildMap() {
  chip_.Mount([&](PhysicalPage page, const SpareRecord& spare) {
    const PhysicalPage rival = map_.Find(spare.owner);
    if (rival == kNone || !chip_.ProgrammedAfter(rival, spare.sequence)) {
      map_.Bind(spare.owner, page);
    }
  });
  trims_.Apply();
}

void Controller::Read(LogicalPage page, ByteSpan out) {
  const Owner owner = CheckPage(page, out.size());
  if (!image_) out = {};
  if (cache_.Read(owner, out)) return;
  ++chip_.counters().host_reads;
  Translate(owner);
  if (map_.Contains(owner)) {
    chip_.Read(map_.Find(owner), owner, out);
  } else {
    ClearBytes(out);
  }
}

// A map cache may want to program in order to serve a read, which must work even if it cannot.
void Controller::Translate(Owner page) {
  if (!read_only() && !chip_.worn_out()) {
    try {
      ftl_->Translate(page, true);
      return;
    } catch (const Error& error) {
      if (!IsForWantOfRoom(error)) throw;
    }
  }
  ftl_->Translate(page, false);
}

void Controller::Write(LogicalPage page, ByteView bytes, WriteTag tag) {
  const Owner owner = CheckPage(page, bytes.size());
  CheckWritable();
  cache_.Write(owner, bytes, tag);
}

void Controller::WriteThrough(LogicalPage page, ByteView bytes, WriteTag tag) {
  Program(CheckPage(page, bytes.size()), {bytes}, tag);
  cache_.Drop({page, 1});
}

void Controller::Program(Owner page, PageData data, WriteTag tag) {
  CheckWritable();
  ftl_->Write(page, data, tag);
  ++chip_.counters().host_writes;
}

void Controller::Trim(PageRange range) {
  CheckRange(range);
  CheckWritable();
  cache_.Drop(range);
  for (auto page = static_cast<Owner>(range.first); page < range.first + range.count; ++page) {
    if (!map_.Contains(page)) continue;
    trims_.NoteTrim(page);
    ftl_->Trim(page);
  }
}

void Controller::Sync(std::span<const PageRange> ranges) {
  if (read_only()) return;
  cache_.Flush(ranges);
  chip_.Sync();
  AcknowledgePowerLoss();
}

void Controller::Flush() {
  if (read_only()) return;
  StoreEverything();
  AcknowledgePowerLoss();
}

void Controller::AcknowledgePowerLoss() {
  // The host cannot have repaired anything on a device that takes no writes.
  if (chip_.remembers_power_loss() && !chip_.worn_out()) chip_.ForgetPowerLoss();
}

void Controller::StoreEverything() {
  const PageRange all = all_pages();
  cache_.Flush({&all, 1});
  if (!chip_.worn_out()) {
    trims_.Save(*ftl_);
    ftl_->Flush();
  }
  chip_.Sync();
}

void Controller::Fill() {
  const Bytes zeros = chip_.NewBuffer();
  for (Owner page = 0; page < geometry().host_pages; ++page) {
    if (!IsMapped(page)) Program(page, {zeros}, {});
  }
  Flush();
}

void Controller::Age(std::uint64_t seed) {
  CheckWritable();
  Flush();
  std::vector<Owner> mapped;
  for (Owner page = 0; page < geometry().host_pages; ++page) {
    if (map_.Contains(page)) mapped.push_back(page);
  }
  if (mapped.empty()) return;
  // Enough to use up the room that is left, and then to program every page once more.
  const Sequence end =
      chip_.sequence() + 2 * std::uint64_t{geometry().physical_pages()} - mapped.size();
  std::mt19937_64 random(seed);
  Bytes buffer = chip_.NewBuffer();
  while (chip_.sequence() < end) {
    const Owner page = mapped[static_cast<std::size_t>(random() % mapped.size())];
    Program(page, chip_.ReadToCopy(map_.Find(page), page, buffer), {});
  }
  Flush();
}

void Controller::Verify() {
  if (!image_) return;
  image_->Verify();
  cache_.Verify();
  Bytes buffer = chip_.NewBuffer();
  for (Owner owner = 0; owner < geometry().owners(); ++owner) {
    if (map_.Contains(owner)) chip_.Inspect(map_.Find(owner), owner, buffer);
  }
  ftl_->Verify();
}

void Controller::FinishPowerCut() {
  cache_.LosePower(chip_.faults());
  chip_.Close(Phase::kPowerCut);
}

void Controller::IfThereIsRoom(const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    if (!IsForWantOfRoom(error)) throw;
  }
}

bool Controller::IsForWantOfRoom(const Error& error) const {
  if (image_ && image_->sync_failed()) return false;
  return error.kind() == ErrorKind::kFull || error.kind() == ErrorKind::kReadOnly;
}

bool Controller::lost_power_before_open() const { return image_ && image_->lost_power(); }

bool Controller::IsMapped(LogicalPage page) const {
  CheckRange({page, 1});
  return map_.Contains(static_cast<Owner>(page)) || cache_.Contains(static_cast<Owner>(page));
}

DeviceCounters Controller::counters_since_open() const {
  return chip_.Priced(chip_.counters() - counters_at_open_);
}

DeviceStats Controller::Stats(const DeviceCounters& counters) const {
  return {counters, chip_.wear(), chip_.bad_blocks(), ftl_->ram_bytes(), chip_.worn_out()};
}

std::vector<BlockStats> Controller::blocks() const {
  std::vector<BlockStats> all(geometry().blocks);
  for (BlockId id = 0; id < all.size(); ++id) {
    const BlockRecord& block = chip_.block(id);
    all[id] = {block.reads, block.programs, block.erases, map_.valid_pages(id), block.bad};
  }
  return all;
}

EraseCounts Controller::WearOf(LogicalPage page) const {
  EraseCounts counts = chip_.erase_range();
  if (page < geometry().host_pages && map_.Contains(static_cast<Owner>(page))) {
    counts.of_page = chip_.block(geometry().BlockOf(map_.Find(static_cast<Owner>(page)))).erases;
  }
  return counts;
}

Owner Controller::CheckPage(LogicalPage page, std::size_t bytes) const {
  if (page >= geometry().host_pages) CheckRange({page, 1});
  if (image_ && bytes != geometry().page_size) {
    Fail(ErrorKind::kInvalidArgument, "a page of this device has {} bytes, not {}",
         geometry().page_size, bytes);
  }
  return static_cast<Owner>(page);
}

void Controller::CheckRange(PageRange range) const {
  const std::uint64_t pages = geometry().host_pages;
  if (range.first <= pages && range.count <= pages - range.first) return;
  Fail(ErrorKind::kInvalidArgument, "page {} is past the end of the device, which has {} pages",
       std::max(range.first, pages), pages);
}

void Controller::CheckWritable() const {
  if (read_only()) Fail(ErrorKind::kReadOnly, "the image was opened read-only");
  if (chip_.worn_out()) Fail(ErrorKind::kReadOnly, "the device is worn out and now read-only");
}

void Controller::FailStopped() const {
  Fail(ErrorKind::kIo, "{}; open the device again",
       chip_.powered() ? "the host failed to sync the image" : "the power was cut");
}

}  // namespace flashbuf::nand
