#include "nandsim/chip/image_header.h"

#include "base/fail.h"
#include "nandsim/chip/image_codec.h"

namespace flashbuf::nand {
namespace {

constexpr std::uint32_t kImageVersion = 1;

class HeaderWriter {
 public:
  explicit HeaderWriter(Bytes& bytes) : out_(bytes) {}

  void operator()(std::unsigned_integral auto value) { out_.Fixed(value); }
  void operator()(double value) { out_.Fixed(std::bit_cast<std::uint64_t>(value)); }
  void operator()(Microseconds value) { (*this)(value.count()); }
  void operator()(const std::string& text) { out_.Counted(AsBytes(text)); }
  template <typename Value>
  void operator()(const std::optional<Value>& value) {
    (*this)(value.value_or(Value()));
  }

 private:
  ByteWriter out_;
};

class HeaderReader {
 public:
  explicit HeaderReader(ByteView bytes) : in_(bytes) {}

  template <std::unsigned_integral Int>
  void operator()(Int& value) {
    value = in_.Fixed<Int>();
  }
  void operator()(double& value) { value = std::bit_cast<double>(in_.Fixed<std::uint64_t>()); }
  void operator()(Microseconds& value) {
    value = Microseconds(std::bit_cast<double>(in_.Fixed<std::uint64_t>()));
  }
  void operator()(std::string& text) { text = AsText(in_.Counted()); }
  template <typename Value>
  void operator()(std::optional<Value>& value) {
    (*this)(value.emplace());
  }

 private:
  ByteReader in_;
};

void HeaderFields(Blueprint& blueprint, auto& field) {
  const auto visit = [&](auto&... values) { (field(values), ...); };
  DeviceConfig& config = blueprint.config;
  ChipModel& chip = config.chip;
  visit(chip.page_size, chip.pages_per_block, chip.blocks, chip.endurance);
  visit(blueprint.factory_bad_blocks, blueprint.factory_seed, config.capacity, config.spare);
  for (OperationCost* cost : {&chip.read, &chip.program, &chip.erase}) {
    visit(cost->time, cost->energy_uj);
  }
  visit(chip.transfer, chip.name, chip.source, config.ftl, config.gc, config.wear);
}

}  // namespace

Bytes EncodeHeader(Blueprint blueprint) {
  Bytes header;
  ByteWriter(header).Raw(AsBytes(kImageMagic));
  HeaderWriter writer(header);
  writer(kImageVersion);
  HeaderFields(blueprint, writer);
  if (header.size() > kHeaderSize - kSealSize) {
    Fail(ErrorKind::kInvalidArgument, "the names and options of the device are too long");
  }
  header.resize(kHeaderSize);
  Seal(header, 0);
  return header;
}

Blueprint DecodeHeader(ByteView header, std::string_view name, BlueprintCheck check) {
  HeaderReader reader(header.subspan(kImageMagic.size()));
  std::uint32_t version = 0;
  reader(version);
  if (version != kImageVersion) {
    Fail(ErrorKind::kDamaged,
         "{} is damaged, or from another flashbuf: its format version is {}, and this one reads {}",
         name, version, kImageVersion);
  }
  if (!IsSealed(header, 0)) {
    Fail(ErrorKind::kDamaged, "{} is damaged: its header fails its checksum", name);
  }
  Blueprint blueprint;
  try {
    HeaderFields(blueprint, reader);
    check(blueprint);
  } catch (const Error& error) {
    Fail(ErrorKind::kDamaged, "{} has a header that cannot be used: {}", name, error.what());
  }
  return blueprint;
}

}  // namespace flashbuf::nand
