#include <flashbuf/device_config.h>

#include "base/parse.h"

namespace flashbuf {
namespace {

// Where a source gives no energy: 10 mA of active current at 3.3 V.
OperationCost At33Milliwatts(double microseconds) {
  return {Microseconds(microseconds), microseconds * 0.033};
}

}  // namespace

const std::vector<ChipModel>& ListPresets() {
  // Never destroyed, as threads may open stores while the program exits.
  static const auto* presets = new std::vector<ChipModel>{
      {.name = "slc-2k",
       .source = "the chip of the AFAPRA paper",
       .page_size = 2048,
       .pages_per_block = 64,
       .blocks = 4096,
       .read = At33Milliwatts(20),
       .program = At33Milliwatts(200),
       .erase = At33Milliwatts(1500),
       .endurance = 100'000},
      {.name = "slc-4k",
       .source = "the chip of the study of CCF-LRU and LIRS-WSR",
       .page_size = 4096,
       .pages_per_block = 64,
       .blocks = 4096,
       .read = At33Milliwatts(25),
       .program = At33Milliwatts(250),
       .erase = At33Milliwatts(2000),
       .endurance = 100'000},
      {.name = "mlc-8k",
       .source = "the chip of the SCFTL paper",
       .page_size = 8192,
       .pages_per_block = 256,
       .blocks = 4096,
       .read = At33Milliwatts(75),
       .program = At33Milliwatts(1300),
       .erase = At33Milliwatts(3800),
       .transfer = Microseconds(163.84),
       .endurance = 3000},
      {.name = "slc-512",
       .source = "the chip of the FAPRA paper",
       .page_size = 512,
       .pages_per_block = 32,
       .blocks = 4096,
       .read = {Microseconds(47.2), 0.679},
       .program = {Microseconds(533), 7.66},
       .erase = {Microseconds(3000), 43.2},
       .endurance = 100'000},
      {.name = "tlc-16k",
       .source = "the default 3D TLC chip of the HFSSS SSD simulator",
       .page_size = 16384,
       .pages_per_block = 512,
       .blocks = 4096,
       .read = At33Milliwatts((35 + 70 + 100) / 3.0),  // The mean of a cell's three pages.
       .program = At33Milliwatts(800),
       .erase = At33Milliwatts(3000),
       .transfer = Microseconds(13.3),
       .endurance = 3000},
  };
  return *presets;
}

const ChipModel& FindPreset(std::string_view name) {
  std::vector<std::string_view> names;
  for (const ChipModel& preset : ListPresets()) names.emplace_back(preset.name);
  return ListPresets()[ParseChoice("device", name, names)];
}

}  // namespace flashbuf
