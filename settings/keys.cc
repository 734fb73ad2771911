#include "settings/keys.h"

#include <fmt/format.h>

#include <bit>
#include <limits>

#include "base/fail.h"
#include "base/parse.h"

namespace flashbuf {
namespace {

constexpr std::uint64_t kTiB = 1024 * kGiB;
constexpr std::uint64_t kAnyCount = std::numeric_limits<std::uint64_t>::max();

// How values of one kind are typed and printed.
template <typename Value>
struct Syntax {
  std::string_view value_name;
  std::function<Value(std::string_view key, std::string_view text)> parse;
  std::function<std::optional<std::string>(const Value&)> print;
};

template <typename Value>
Syntax<Value> Bounded(Syntax<Value> syntax, Value min, Value max) {
  Syntax<Value> bounded = syntax;
  bounded.parse = [syntax, min, max](std::string_view key, std::string_view text) {
    const Value value = syntax.parse(key, text);
    if (value < min || value > max) {
      Fail(ErrorKind::kInvalidArgument, "{}: {} is not between {} and {}", key, Trim(text),
           syntax.print(min).value_or(""), syntax.print(max).value_or(""));
    }
    return value;
  };
  return bounded;
}

// `unset` is the word that clears the value.
template <typename Value>
Syntax<std::optional<Value>> Optional(Syntax<Value> syntax, std::string_view unset) {
  return {syntax.value_name,
          [syntax, unset](std::string_view key, std::string_view text) -> std::optional<Value> {
            if (NormalName(text) == unset) return std::nullopt;
            return syntax.parse(key, text);
          },
          [syntax](const std::optional<Value>& value) {
            return value ? syntax.print(*value) : std::nullopt;
          }};
}

Syntax<std::uint64_t> SizeIn(std::uint64_t min, std::uint64_t max) {
  return Bounded<std::uint64_t>({"SIZE", ParseSize, FormatSize}, min, max);
}

Syntax<std::uint64_t> CountIn(std::uint64_t min, std::uint64_t max) {
  const auto print = [](std::uint64_t count) { return fmt::to_string(count); };
  return Bounded<std::uint64_t>({"N", ParseCount, print}, min, max);
}

Syntax<double> NumberIn(double min, double max) {
  const auto print = [](double number) { return fmt::to_string(number); };
  return Bounded<double>({"NUMBER", ParseNumber, print}, min, max);
}

// As a percentage where that reads back exactly.
std::string PrintShare(double share) {
  std::string percent = fmt::format("{:.6g}%", share * 100);
  return ParseShare("share", percent) == share ? percent : fmt::to_string(share);
}

Syntax<double> ShareUpTo(double max) {
  return Bounded<double>({"SHARE", ParseShare, PrintShare}, 0, max);
}

Syntax<Microseconds> TimeFrom(double min) {
  const Syntax<double> number = NumberIn(min, 1e7);
  return {number.value_name,
          [number](std::string_view key, std::string_view text) {
            return Microseconds(number.parse(key, text));
          },
          [number](Microseconds time) { return number.print(time.count()); }};
}

// Prints "off" too, so that it reads back over a default that is not.
Syntax<std::optional<std::chrono::milliseconds>> TimeOrOff() {
  using std::chrono::milliseconds;
  auto syntax = Optional(Bounded<milliseconds>({"TIME", ParseDuration, FormatDuration},
                                               milliseconds(1), std::chrono::days(365)),
                         "off");
  syntax.print = [print = syntax.print](const auto& time) { return print(time).value_or("off"); };
  return syntax;
}

Syntax<std::uint64_t> PageSize() {
  Syntax<std::uint64_t> syntax = SizeIn(512, 64 * kKiB);
  syntax.parse = [parse = syntax.parse](std::string_view key, std::string_view text) {
    const std::uint64_t size = parse(key, text);
    if (!std::has_single_bit(size)) {
      Fail(ErrorKind::kInvalidArgument, "{}: {} is not a power of two", key, size);
    }
    return size;
  };
  return syntax;
}

Syntax<bool> OnOrOff() {
  return {"on|off", ParseSwitch, [](bool on) { return on ? "on" : "off"; }};
}

// `choices` lists the enumerators in order, as in "nand|file".
template <typename Enum>
Syntax<Enum> OneOf(std::string_view choices) {
  const std::vector<std::string_view> names = Split(choices, '|');
  return {choices,
          [names](std::string_view key, std::string_view text) {
            return static_cast<Enum>(ParseChoice(key, text, names));
          },
          [names](Enum value) { return std::string(names[static_cast<std::size_t>(value)]); }};
}

Syntax<std::string> Algorithm(std::string (*check)(std::string_view)) {
  return {"NAME", [check](std::string_view, std::string_view text) { return check(text); },
          [](const std::string& spec) { return spec; }};
}

Syntax<ChipModel> Preset() {
  return {"NAME", [](std::string_view, std::string_view text) { return FindPreset(text); },
          [](const ChipModel& chip) { return chip.name; }};
}

// `path` leads from Settings to the field, one member at a time.
template <typename Value, typename... Members>
SettingKey Key(std::string_view name, KeyGroup group, std::string_view help, Syntax<Value> syntax,
               Members... path) {
  return {name,
          group,
          syntax.value_name,
          help,
          [=](Settings& settings, std::string_view text) {
            auto& field = (settings.*....*path);
            field = static_cast<std::remove_reference_t<decltype(field)>>(syntax.parse(name, text));
          },
          [=](const Settings& settings) { return syntax.print((settings.*....*path)); }};
}

template <typename Value, typename... Members>
SettingKey DeviceKey(std::string_view name, std::string_view help, Syntax<Value> syntax,
                     Members... path) {
  return Key(name, KeyGroup::kDevice, help, std::move(syntax), &Settings::device, path...);
}

template <typename Value, typename... Members>
SettingKey ChipKey(std::string_view name, std::string_view help, Syntax<Value> syntax,
                   Members... path) {
  return Key(name, KeyGroup::kChip, help, std::move(syntax), &Settings::device, &DeviceConfig::chip,
             path...);
}

template <typename Value, typename Member>
SettingKey FaultKey(std::string_view name, std::string_view help, Syntax<Value> syntax,
                    Member member) {
  return Key(name, KeyGroup::kFault, help, std::move(syntax), &Settings::device,
             &DeviceConfig::faults, member);
}

std::vector<SettingKey> MakeSettingKeys() {
  using enum KeyGroup;
  const Syntax<double> energy = NumberIn(0, 1e7);
  const Syntax<Microseconds> latency = TimeFrom(0.001);
  return {
      Key("policy", kPool, "Replacement policy, with options as in cflru:window=0.3",
          Algorithm(CheckPolicy), &Settings::policy),
      Key("pool", kPool, "RAM for frames and parked deltas", SizeIn(512, kTiB), &Settings::pool),
      Key("parked", kStore, "Most of the pool that parked deltas may use; 0 turns them off",
          ShareUpTo(1), &Settings::parked),
      Key("io", kStore, "stock passes the engine's own I/O to the device",
          OneOf<IoMode>("buffered|stock"), &Settings::io),
      Key("backend", kStore, "What a new file becomes: a NAND image or an ordinary database",
          OneOf<Backend>("nand|file"), &Settings::backend),
      Key("log", kStore, "Bound on the commit log between transactions", SizeIn(4 * kKiB, kTiB),
          &Settings::log),
      Key("sharing", kStore, "auto hands an ordinary file to whoever opens it; exclusive locks it",
          OneOf<SharingMode>("auto|exclusive"), &Settings::sharing),
      Key("idle", kStore, "With no commit for this long, leave a plain file and free the pool",
          TimeOrOff(), &Settings::idle),
      Key("linger", kStore, "Keep buffering an ordinary file this long after its last close",
          TimeOrOff(), &Settings::linger),
      Key("sync_interval", kStore,
          "Sync commits at most this often; a power cut may take that much of the latest work",
          TimeOrOff(), &Settings::sync_interval),
      Key("all_pools", kStore, "Bound on the pools of a process's SQLite databases together",
          Optional(SizeIn(512, kTiB), "auto"), &Settings::all_pools),
      Key("host_sync", kStore, "off drops every sync to the host's disk, an ordinary file's too",
          OnOrOff(), &Settings::device, &DeviceConfig::host_sync),

      DeviceKey("device", "The chip's preset", Preset(), &DeviceConfig::chip),
      DeviceKey("capacity", "Logical size of a new device",
                Optional(SizeIn(4 * kKiB, 16 * kTiB), "auto"), &DeviceConfig::capacity),
      DeviceKey("spare", "(physical - logical) / physical", ShareUpTo(0.9), &DeviceConfig::spare),
      DeviceKey("ftl", "Flash translation layer, with options", Algorithm(CheckFtl),
                &DeviceConfig::ftl),
      DeviceKey("gc", "How garbage collection picks a block", Optional(Algorithm(CheckGc), "auto"),
                &DeviceConfig::gc),
      DeviceKey("wear", "Wear levelling", Algorithm(CheckWear), &DeviceConfig::wear),

      ChipKey("nand_page_size", "Bytes in a page of the chip", PageSize(), &ChipModel::page_size),
      ChipKey("pages_per_block", "Pages in an erase block", CountIn(2, 4096),
              &ChipModel::pages_per_block),
      ChipKey("blocks", "Erase blocks in the chip, unless capacity is set", CountIn(4, 1 << 28),
              &ChipModel::blocks),
      ChipKey("read_us", "Microseconds to read a page", latency, &ChipModel::read,
              &OperationCost::time),
      ChipKey("program_us", "Microseconds to program a page", latency, &ChipModel::program,
              &OperationCost::time),
      ChipKey("erase_us", "Microseconds to erase a block", latency, &ChipModel::erase,
              &OperationCost::time),
      ChipKey("transfer_us", "Microseconds on the bus for a page", TimeFrom(0),
              &ChipModel::transfer),
      ChipKey("read_uj", "Microjoules to read a page", energy, &ChipModel::read,
              &OperationCost::energy_uj),
      ChipKey("program_uj", "Microjoules to program a page", energy, &ChipModel::program,
              &OperationCost::energy_uj),
      ChipKey("erase_uj", "Microjoules to erase a block", energy, &ChipModel::erase,
              &OperationCost::energy_uj),
      ChipKey("endurance", "Erases that a block survives", CountIn(1, 1'000'000'000),
              &ChipModel::endurance),

      FaultKey("power_cut_after", "Cut power during the Nth program or erase",
               Optional(CountIn(1, kAnyCount), "off"), &Faults::power_cut_after),
      FaultKey("bad_blocks", "Share of a new chip's blocks that are bad", ShareUpTo(1),
               &Faults::bad_blocks),
      FaultKey("program_failures", "Chance that a program fails", ShareUpTo(1),
               &Faults::program_failures),
      FaultKey("erase_failures", "Chance that an erase fails", ShareUpTo(1),
               &Faults::erase_failures),
      FaultKey("bit_errors", "Chance that a read returns a flipped bit", ShareUpTo(1),
               &Faults::bit_errors),
      FaultKey("fault_seed", "Makes the faults repeatable", CountIn(0, kAnyCount), &Faults::seed),
  };
}

}  // namespace

const std::vector<SettingKey>& SettingKeys() {
  // Never destroyed, as stores are reported while the program exits.
  static const auto* keys = new std::vector<SettingKey>(MakeSettingKeys());
  return *keys;
}

const SettingKey* FindSettingKey(std::string_view name) {
  const std::string wanted = NormalName(name);
  for (const SettingKey& key : SettingKeys()) {
    if (NormalName(key.name) == wanted) return &key;
  }
  return nullptr;
}

}  // namespace flashbuf
