// Every FTL beside a std::map.
#include <fmt/core.h>

#include <array>
#include <map>

#include "tests/nandsim/every_ftl.h"
#include "tests/support/property.h"

namespace flashbuf::testing {
namespace {

struct DeviceCall {
  enum class Kind : std::uint8_t { kWriteThrough, kWrite, kRead, kTrim, kSync, kFlush, kReopen };

  Kind kind;
  std::uint32_t first;
  std::uint32_t count;
  Lifetime lifetime;

  friend std::ostream& operator<<(std::ostream& out, const DeviceCall& call) {
    constexpr std::array kForms{"write through {1} at {0} with lifetime {2}",
                                "write {1} at {0} with lifetime {2}",
                                "read {1} at {0}",
                                "trim {1} at {0}",
                                "sync",
                                "flush",
                                "reopen"};
    return out << fmt::format(fmt::runtime(kForms.at(static_cast<int>(call.kind))), call.first,
                              call.count, static_cast<int>(call.lifetime));
  }
};

rc::Gen<DeviceCall> AnyDeviceCall(std::uint32_t pages) {
  using enum DeviceCall::Kind;
  using enum Lifetime;
  return rc::gen::construct<DeviceCall>(
      rc::gen::weightedElement<DeviceCall::Kind>({{16, kWriteThrough},
                                                  {8, kWrite},
                                                  {6, kRead},
                                                  {6, kTrim},
                                                  {2, kSync},
                                                  {1, kFlush},
                                                  {1, kReopen}}),
      rc::gen::oneOf(AnyNumber(0, 12), AnyNumber(0, pages), AnyNumber(0, pages)),
      rc::gen::oneOf(AnyNumber(1, 3), AnyNumber(1, 20)),
      rc::gen::element(kUnknown, kUnknown, kUnknown, kShort, kLong));
}

class FtlProperty : public EveryFtlTest {
 protected:
  void Begin(bool is_full) {
    Create();
    versions_.clear();
    last_version_ = 0;
    for (LogicalPage page = 0; is_full && page < kPages; ++page) {
      Put(*device_, page, versions_[page] = ++last_version_);
    }
  }

  void Call(const DeviceCall& call) {
    using enum DeviceCall::Kind;
    if (call.kind == kSync) return device_->Sync();
    if (call.kind == kFlush) return device_->Flush();
    if (call.kind == kReopen) return Reopen();
    const LogicalPage end = std::min<LogicalPage>(call.first + call.count, kPages);
    if (call.kind == kRead) return Compare(call.first, end);
    if (call.kind == kTrim) {
      device_->Trim({call.first, end - call.first});
      versions_.erase(versions_.lower_bound(call.first), versions_.lower_bound(end));
      return;
    }
    for (LogicalPage page = call.first; page < end; ++page) {
      const Bytes bytes = Contents(*device_, page, versions_[page] = ++last_version_);
      const WriteTag tag{.lifetime = call.lifetime};
      call.kind == kWrite ? device_->Write(page, bytes, tag)
                          : device_->WriteThrough(page, bytes, tag);
    }
  }

  void Compare(LogicalPage first, LogicalPage end) {
    for (LogicalPage page = first; page < end; ++page) {
      const bool is_mapped = versions_.contains(page);
      const std::uint32_t wanted = is_mapped ? versions_.at(page) : 0;
      const std::uint32_t found = VersionOf(*device_, page);
      if (found != wanted)
        RC_FAIL(fmt::format("page {} has version {}, not {}", page, found, wanted));
      if (device_->IsMapped(page) != is_mapped) RC_FAIL(fmt::format("IsMapped({}) is wrong", page));
    }
  }

 private:
  std::map<LogicalPage, std::uint32_t> versions_;
  std::uint32_t last_version_ = 0;
};

TEST_P(FtlProperty, BehavesAsAMapAcrossTrimsAndReopening) {
  std::uint64_t erases = 0;
  ExpectProperty([&] {
    const bool starts_full = *rc::gen::arbitrary<bool>().as("starts full");
    const auto calls =
        *rc::gen::container<std::vector<DeviceCall>>(AnyDeviceCall(kPages)).as("calls");
    Begin(starts_full);
    for (const DeviceCall& call : calls) Call(call);
    Compare(0, kPages);
    Reopen();
    Compare(0, kPages);
    device_->Verify();
    erases += device_->lifetime_stats().counters.erases;
  });
  EXPECT_GT(erases, 0U) << "no case came to collect garbage";
}

INSTANTIATE_TEST_SUITE_P(Nand, FtlProperty, ::testing::ValuesIn(FtlVariants()), VariantName);

}  // namespace
}  // namespace flashbuf::testing
