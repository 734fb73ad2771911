#include <flashbuf/settings.h>

#include <cstdlib>
#include <random>

#include "settings/keys.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/support/saved_forms.h"

namespace flashbuf::testing {
namespace {

using ::testing::HasSubstr;

class SettingsTest : public ::testing::Test {
 protected:
  void SetUp() override { unsetenv("FLASHBUF_CONFIG"); }
  void TearDown() override { unsetenv("FLASHBUF_CONFIG"); }

  Settings FromFile(std::string_view contents) {
    WriteFile(dir_ / "app.toml", contents);
    return Settings::From({{"config", dir_ / "app.toml"}});
  }

  TempDir dir_;
};

TEST_F(SettingsTest, SayHowAFileIsShared) {
  EXPECT_EQ(Settings().sharing, SharingMode::kAuto);
  EXPECT_EQ(Settings().idle, std::chrono::minutes(10));
  const Settings settings = FromFile("sharing = \"Exclusive\"\nidle = 90s");
  EXPECT_EQ(settings.sharing, SharingMode::kExclusive);
  EXPECT_EQ(settings.idle, std::chrono::seconds(90));
  EXPECT_EQ(Settings::From(Settings::Parse("idle=off").ToKeyValues()).idle, std::nullopt);
  EXPECT_THAT([] { (void)Settings::Parse("idle=0s"); }, FailsWith(ErrorKind::kInvalidArgument));
}

TEST_F(SettingsTest, HaveTheDocumentedDefaults) {
  const Settings settings = Settings::Parse("");
  EXPECT_EQ(settings.pool, 16 << 20);
  EXPECT_EQ(settings.log, 32 << 20);
  EXPECT_EQ(settings.parked, 0.25);
  EXPECT_EQ(settings.io, IoMode::kBuffered);
  EXPECT_EQ(settings.backend, Backend::kNand);
  EXPECT_EQ(settings.device.chip.name, "slc-4k");
  EXPECT_EQ(settings.device.spare, 0.1);
  EXPECT_EQ(settings.device.ftl, "page");
  EXPECT_TRUE(settings.device.host_sync);
  EXPECT_EQ(settings.device.faults.power_cut_after, std::nullopt);
}

TEST_F(SettingsTest, TakeValuesAsPeopleTypeThem) {
  const Settings settings = Settings::Parse(
      " Policy = CFLRU:window=0.3 &POOL=64 MB&&parked=20%&io=Stock&backend=file&host-sync=off"
      "&capacity=1.5g&spare=0.2&power_cut_after=7");
  EXPECT_EQ(settings.policy, "cflru:window=0.3");
  EXPECT_EQ(settings.pool, 64 << 20);
  EXPECT_EQ(settings.parked, 0.2);
  EXPECT_EQ(settings.io, IoMode::kStock);
  EXPECT_EQ(settings.backend, Backend::kFile);
  EXPECT_FALSE(settings.device.host_sync);
  EXPECT_EQ(settings.device.capacity, 1536 << 20);
  EXPECT_EQ(settings.device.spare, 0.2);
  EXPECT_EQ(settings.device.faults.power_cut_after, 7);
}

TEST_F(SettingsTest, NameWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"polcy=lru", "did you mean policy?"},
      {"colour=red", "choose from: config, policy, pool"},
      {"policy=mru", "lirs-wsr"},
      {"policy=cflru:door=1", "window"},
      {"device=qlc", "slc-4k"},
      {"io=direct", "buffered, stock"},
      {"pool=lots", "pool: 'lots' is not a size"},
      {"pool=0", "not between 512 and 1TiB"},
      {"spare=95%", "not between 0% and 90%"},
      {"nand_page_size=3000", "power of two"},
      {"pool", "as in policy=lru"},
      {"config=" + (dir_ / "absent.toml").string(), "absent.toml: No such file"},
      {"config=" + dir_.path().string(), "Is a directory"}};
  for (const auto& wrong : cases) {
    EXPECT_THAT([&] { return Settings::Parse(wrong.first); },
                FailsWith(ErrorKind::kInvalidArgument, wrong.second))
        << wrong.first;
  }
}

TEST_F(SettingsTest, LaterSourcesWin) {
  WriteFile(dir_ / "host.toml", "pool = '1MiB'\nlog = '1MiB'\nparked = 0.1\n");
  WriteFile(dir_ / "app.toml", "pool = '2MiB'\nlog = '2MiB'\n");
  setenv("FLASHBUF_CONFIG", (dir_ / "host.toml").c_str(), 1);
  const Settings settings = Settings::From({{"pool", "3MiB"}, {"config", dir_ / "app.toml"}});
  EXPECT_EQ(settings.parked, 0.1);
  EXPECT_EQ(settings.log, 2 << 20);
  EXPECT_EQ(settings.pool, 3 << 20);
}

TEST_F(SettingsTest, ChipFiguresOverrideAPresetInEitherOrder) {
  for (const char* text : {"device=mlc-8k&endurance=5", "endurance=5&device=mlc-8k"}) {
    const ChipModel chip = Settings::Parse(text).device.chip;
    EXPECT_EQ(chip.endurance, 5) << text;
    EXPECT_EQ(chip.page_size, 8192) << text;
  }
}

TEST_F(SettingsTest, ReadBackWhatTheyPrint) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 100; ++round) {
    Settings settings = Settings::Parse("policy=cflru:window=0.3&device=slc-512&gc=cost-benefit");
    settings.pool = 512 + random() % kGiB;
    settings.parked = std::uniform_real_distribution<>()(random);
    settings.device.chip.read.time = Microseconds(1 + 100 * settings.parked);
    const Settings again = Settings::From(settings.ToKeyValues());
    ASSERT_EQ(again.pool, settings.pool);
    ASSERT_EQ(again.parked, settings.parked);
    ASSERT_EQ(again.device.chip.read.time, settings.device.chip.read.time);
    ASSERT_EQ(again.ToKeyValues(), settings.ToKeyValues());
  }
}

TEST_F(SettingsTest, NearMissesSpareTheKeysOfSqlite) {
  EXPECT_EQ(Settings::NearMiss("plicy"), "policy");
  EXPECT_EQ(Settings::NearMiss("polo"), "pool");
  EXPECT_EQ(Settings::NearMiss("hostsync"), "host_sync");
  for (const char* key : {"pool", "vfs", "mode", "cache", "psow", "nolock", "immutable", "id"}) {
    EXPECT_EQ(Settings::NearMiss(key), std::nullopt) << key;
  }
}

TEST_F(SettingsTest, FilesAsPeopleSaveThemGiveTheSameSettings) {
  const std::string clean = "policy = \"arc\"\npool = \"64MiB\"\nspare = 0.2\nhost_sync = false\n";
  const KeyValues wanted =
      Settings::Parse("policy=arc&pool=64MiB&spare=20%&host_sync=off").ToKeyValues();
  auto forms = SavedForms(clean);
  forms.insert(forms.end(), {{"clean", clean},
                             {"no quotes", ReplaceAll(clean, "\"", "")},
                             {"single quotes", ReplaceAll(clean, "\"", "'")},
                             {"tabs", ReplaceAll(clean, " ", "\t")},
                             {"no-break spaces", ReplaceAll(clean, " ", "\xc2\xa0")},
                             {"a table", "[flashbuf]\n" + clean},
                             {"other case", "Policy=ARC\nPOOL=64 mb\nSpare=20%\nHost-Sync=False"}});
  for (const auto& [name, text] : forms) {
    SCOPED_TRACE(name);
    EXPECT_EQ(FromFile(text).ToKeyValues(), wanted);
  }
}

TEST_F(SettingsTest, AWrongFileIsNamedWithTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"pool = 1MiB\npolicy lru\n", "app.toml: line 2"},
      {"pool = 1MiB\nPool = 2MiB\n", "app.toml: pool is set twice"},
      {"pol = 1MiB\n", "app.toml: unknown setting 'pol' (did you mean pool?)"},
      {"spare = 0,2\n", "app.toml: spare: '0,2' is not a share"},
      {"config = 'app.toml'\n", "cannot name another"},
      {"\npool = 2024-01-01\n", "line 2: pool must be a number or text"},
      {"\npool = " + std::string(5000, '['), "line 2 is longer than 1024 bytes"},
      {std::string(kMiB, '\n'), "at most 256KiB"}};
  for (const auto& wrong : cases) {
    EXPECT_THAT([&] { return FromFile(wrong.first); },
                FailsWith(ErrorKind::kInvalidArgument, wrong.second));
  }
}

TEST_F(SettingsTest, AreAllInTheManual) {
  const std::string manual = ReadFile(SourcePath("docs/settings.md"));
  for (const SettingKey& key : SettingKeys()) {
    EXPECT_THAT(manual, HasSubstr("`" + std::string(key.name) + "`"));
  }
}

}  // namespace
}  // namespace flashbuf::testing
