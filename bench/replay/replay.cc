#include "bench/replay/replay.h"

#include <flashbuf/device.h>
#include <flashbuf/pool_model.h>

#include <chrono>
#include <ctime>
#include <utility>

#include "base/sizes.h"

namespace flashbuf::bench {
namespace {

constexpr std::uint64_t kAgeingSeed = 1;
// In requests. A large pool's index outgrows the CPU's cache, and this hides the wait for it.
constexpr std::size_t kLookAhead = 8;

double ThreadCpuSeconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / 1e9;
}

// The part of one page that a request touches.
struct Touch {
  PageId page;
  std::uint32_t begin;
  std::uint32_t end;
};

// The sizes of the pool's pages and the device's.
class PageSizes {
 public:
  PageSizes(std::uint32_t pool_page, std::uint32_t device_page)
      : pool_bits_(std::countr_zero(pool_page)), device_bits_(std::countr_zero(device_page)) {}

  [[nodiscard]] std::uint32_t subpages() const {
    return 1U << std::max(pool_bits_ - device_bits_, 0);
  }
  [[nodiscard]] LogicalPage DevicePage(std::uint64_t pool_page, std::uint32_t byte = 0) const {
    return ((pool_page << pool_bits_) + byte) >> device_bits_;
  }

  template <typename Visitor>
  void ForEachTouch(const Request& request, Visitor visit) const {
    const std::uint32_t page_size = 1U << pool_bits_;
    Touch touch{request.page, request.offset, request.offset + request.size};
    for (; touch.end > page_size; touch = {touch.page + 1, 0, touch.end - page_size}) {
      visit(Touch{touch.page, touch.begin, page_size});
    }
    visit(touch);
  }

  [[nodiscard]] Reference ReferenceOf(const Touch& touch, bool write) const {
    const SubpageMask from_first = ~SubpageMask{0} << (touch.begin >> device_bits_);
    const SubpageMask to_last = ~SubpageMask{0} >> (63 - ((touch.end - 1) >> device_bits_));
    return {touch.page, (from_first & to_last) * static_cast<SubpageMask>(write)};
  }

 private:
  int pool_bits_;
  int device_bits_;
};

class Replayer final : public PageStore {
 public:
  Replayer(const ReplayInput& input, const Settings& settings)
      : input_(input),
        settings_(settings),
        device_(Device::Counting(settings.device)),
        sizes_(input.trace.summary.page_size, device_->page_size()) {
    if (input.age != Age::kEmpty) device_->Fill();
    if (input.age == Age::kSteady) device_->Age(kAgeingSeed);
    busy_ = device_->busy();
    if (settings.policy == kNoPool) return;
    const auto frames = static_cast<std::uint32_t>(settings.pool / input.trace.summary.page_size);
    const PolicyConfig config{frames, frames, sizes_.subpages(), settings.device.chip.write_cost()};
    if (input.guest != nullptr) {
      guest_pool_.emplace(*input.guest, config, *this);
    } else {
      pool_.emplace(settings.policy, config, *this, input.future);
    }
  }

  ReplayResult Run() {
    const auto started = std::chrono::steady_clock::now();
    const double cpu_before = ThreadCpuSeconds();
    input_.trace.requests.Scan([&](std::span<const Request> requests) {
      for (std::size_t i = 0; i < requests.size(); ++i) {
        if (pool_ && i + kLookAhead < requests.size())
          pool_->Prefetch(requests[i + kLookAhead].page);
        Serve(requests[i]);
      }
      if (input_.on_requests) input_.on_requests(requests.size());
    });
    if (pool_) pool_->Flush();
    if (guest_pool_) guest_pool_->Flush();
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
    return {Counted(), responses_.Summary(), took.count(), ThreadCpuSeconds() - cpu_before};
  }

  void Read(PageId page, ByteSpan /*out*/) override {
    const LogicalPage first = FirstDevicePage(page);
    for (std::uint32_t i = 0; i < sizes_.subpages(); ++i) device_->Read(first + i, {});
    used_device_ = true;
  }

  void Write(PageId page, ByteView /*bytes*/, SubpageMask subpages) override {
    const LogicalPage first = FirstDevicePage(page);
    for (; subpages != 0; subpages &= subpages - 1) {
      device_->WriteThrough(first + std::countr_zero(subpages), {}, {});
    }
    used_device_ = true;
  }

  [[nodiscard]] PageWear WearOf(PageId page) const override {
    const EraseCounts counts = device_->WearOf(FirstDevicePage(page));
    return {counts.of_page, counts.min, counts.max};
  }

 private:
  [[nodiscard]] LogicalPage FirstDevicePage(PageId page) const {
    return sizes_.DevicePage(input_.addresses.Place(page));
  }

  void Serve(const Request& request) {
    LogicalPage next_unserved = 0;
    sizes_.ForEachTouch(request, [&](const Touch& touch) {
      if (references_++ == input_.trace.summary.warmup) StartCounting();
      engine_bytes_ += (touch.end - touch.begin) * static_cast<std::uint32_t>(request.write);
      if (pool_) {
        pool_->Access(sizes_.ReferenceOf(touch, request.write));
      } else if (guest_pool_) {
        guest_pool_->Access(sizes_.ReferenceOf(touch, request.write));
      } else {
        PassThrough(touch, request.write, next_unserved);
      }
    });
    const Microseconds busy_before = busy_;
    if (std::exchange(used_device_, false)) busy_ = device_->busy();
    responses_.Serve(request.gap_us, (busy_ - busy_before).count());
  }

  // A request uses each device page once, even if that holds several of the trace's pages.
  void PassThrough(const Touch& touch, bool write, LogicalPage& next_unserved) {
    const std::uint64_t placed = input_.addresses.Place(touch.page);
    const LogicalPage last = sizes_.DevicePage(placed, touch.end - 1);
    for (LogicalPage page = std::max(sizes_.DevicePage(placed, touch.begin), next_unserved);
         page <= last; ++page) {
      if (write) {
        device_->WriteThrough(page, {}, {});
        ++unpooled_.subpages_written;
      } else {
        device_->Read(page, {});
      }
    }
    next_unserved = last + 1;
    used_device_ = true;
    unpooled_.misses = ++unpooled_.references;
    if (write) ++unpooled_.write_backs;
  }

  [[nodiscard]] PoolStats PoolSoFar() const {
    if (guest_pool_) return guest_pool_->stats();
    return pool_ ? pool_->stats() : unpooled_;
  }

  void StartCounting() {
    pool_before_ = PoolSoFar();
    device_before_ = device_->stats().counters;
    engine_bytes_ = 0;
    responses_.Restart();
  }

  [[nodiscard]] Result Counted() const {
    Result result{settings_, PoolSoFar(), device_->stats(), {}, engine_bytes_};
    result.settings.device = device_->config();
    result.settings.parked = 0;
    result.pool.references -= pool_before_.references;
    result.pool.misses -= pool_before_.misses;
    result.pool.write_backs -= pool_before_.write_backs;
    result.pool.subpages_written -= pool_before_.subpages_written;
    result.device.counters = result.device.counters - device_before_;
    for (const BlockStats& block : device_->blocks())
      result.erases_by_block.push_back(block.erases);
    return result;
  }

  const ReplayInput& input_;
  const Settings& settings_;
  const std::unique_ptr<Device> device_;
  const PageSizes sizes_;
  std::optional<PoolModel> pool_;
  std::optional<GuestPool> guest_pool_;
  PoolStats unpooled_;
  PoolStats pool_before_;
  DeviceCounters device_before_;
  ResponseTimes responses_;
  Microseconds busy_{};
  bool used_device_ = false;  // Since `busy_` was read.
  std::uint64_t references_ = 0;
  std::uint64_t engine_bytes_ = 0;
};

}  // namespace

ReplayResult Replay(const ReplayInput& input, const Settings& settings) {
  return Replayer(input, settings).Run();
}

std::vector<Reference> AllReferences(const Trace& trace, std::uint32_t device_page_size) {
  const PageSizes sizes(trace.summary.page_size, device_page_size);
  std::vector<Reference> references;
  references.reserve(SizeInMemory(trace.summary.references));
  trace.requests.Scan([&](std::span<const Request> requests) {
    for (const Request& request : requests) {
      sizes.ForEachTouch(request, [&](const Touch& touch) {
        references.push_back(sizes.ReferenceOf(touch, request.write));
      });
    }
  });
  return references;
}

}  // namespace flashbuf::bench
