#include <fcntl.h>
#include <flashbuf/device.h>

#include <mutex>

#include "nandsim/blueprint.h"
#include "nandsim/controller.h"

namespace flashbuf {

struct Device::State {
  State(const nand::Blueprint& blueprint, std::unique_ptr<nand::Image> image)
      : controller(blueprint, std::move(image)) {}

  template <typename... Parameters, typename... Arguments>
  void Serve(void (nand::Controller::*call)(Parameters...), Arguments... arguments) {
    const std::scoped_lock lock(mutex);
    controller.Serve([&] { (controller.*call)(arguments...); });
  }

  std::mutex mutex;  // A chip does one thing at a time.
  nand::Controller controller;
};

std::unique_ptr<Device> Device::Create(const std::filesystem::path& path,
                                       const DeviceConfig& config) {
  const nand::Blueprint blueprint = nand::DrawBlueprint(config);
  return From(std::make_unique<State>(blueprint, nand::Image::Create(path, blueprint)));
}

std::unique_ptr<Device> Device::Open(const std::filesystem::path& path, const DeviceConfig& config,
                                     Access access) {
  nand::CheckFaults(config.faults);
  auto image = nand::Image::Open(path, config, access, nand::CheckBlueprint);
  const nand::Blueprint blueprint = image->blueprint();
  return From(std::make_unique<State>(blueprint, std::move(image)));
}

std::unique_ptr<Device> Device::Counting(const DeviceConfig& config) {
  return From(std::make_unique<State>(nand::DrawBlueprint(config), nullptr));
}

bool Device::IsImage(const std::filesystem::path& path) {
  std::error_code absent;
  return std::filesystem::is_regular_file(path, absent) &&
         nand::Image::Recognises(HostFile(path, O_RDONLY));
}

std::unique_ptr<Device> Device::From(std::unique_ptr<State> state) {
  return std::unique_ptr<Device>(new Device(std::move(state)));
}

Device::Device(std::unique_ptr<State> state) : state_(std::move(state)) {}

Device::~Device() = default;

const DeviceConfig& Device::config() const { return state_->controller.config(); }

std::uint32_t Device::page_size() const { return state_->controller.geometry().page_size; }

std::uint64_t Device::pages() const { return state_->controller.geometry().host_pages; }

int Device::descriptor() const { return state_->controller.descriptor(); }

void Device::Read(LogicalPage page, ByteSpan out) {
  state_->Serve(&nand::Controller::Read, page, out);
}

void Device::Write(LogicalPage page, ByteView bytes, WriteTag tag) {
  state_->Serve(&nand::Controller::Write, page, bytes, tag);
}

void Device::WriteThrough(LogicalPage page, ByteView bytes, WriteTag tag) {
  state_->Serve(&nand::Controller::WriteThrough, page, bytes, tag);
}

void Device::Trim(PageRange range) { state_->Serve(&nand::Controller::Trim, range); }

void Device::Sync() {
  const PageRange all = state_->controller.all_pages();
  Sync({&all, 1});
}

void Device::Sync(std::span<const PageRange> ranges) {
  state_->Serve(&nand::Controller::Sync, ranges);
}

void Device::Flush() { state_->Serve(&nand::Controller::Flush); }

void Device::Fill() { state_->Serve(&nand::Controller::Fill); }

void Device::Age(std::uint64_t seed) { state_->Serve(&nand::Controller::Age, seed); }

void Device::Verify() { state_->Serve(&nand::Controller::Verify); }

bool Device::lost_power_before_open() const { return state_->controller.lost_power_before_open(); }

bool Device::IsMapped(LogicalPage page) const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.IsMapped(page);
}

DeviceStats Device::stats() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.Stats(state_->controller.counters_since_open());
}

DeviceStats Device::lifetime_stats() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.Stats(state_->controller.lifetime_counters());
}

Microseconds Device::busy() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.busy_since_open();
}

std::vector<BlockStats> Device::blocks() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.blocks();
}

EraseCounts Device::WearOf(LogicalPage page) const {
  const std::scoped_lock lock(state_->mutex);
  return state_->controller.WearOf(page);
}

}  // namespace flashbuf
