#include "base/parse.h"

#include <flashbuf/spec.h>

#include "tests/support/errors.h"

namespace flashbuf::testing {
namespace {

TEST(Parse, SizesAsPeopleTypeThem) {
  EXPECT_EQ(ParseSize("pool", "4096"), 4096U);
  for (const char* text : {"64MiB", "64 MB", "64m", " 64 mib ", "0.0625G"}) {
    EXPECT_EQ(ParseSize("pool", text), 67108864U) << text;
  }
  for (const char* text : {"", "-1", "MiB", "1.5", "64 megs", "1e3", "99999999999T", "1,5m"}) {
    EXPECT_THAT([&] { (void)ParseSize("pool", text); },
                FailsWith(ErrorKind::kInvalidArgument, "pool"))
        << text;
  }
}

TEST(Parse, FormattedSizesAreExact) {
  EXPECT_EQ(FormatSize(0), "0");
  EXPECT_EQ(FormatSize(1536), "1536");
  EXPECT_EQ(FormatSize(6291456), "6MiB");
}

TEST(Parse, SharesLieBetweenNoneAndAll) {
  EXPECT_DOUBLE_EQ(ParseShare("spare", "20 %"), 0.2);
  EXPECT_DOUBLE_EQ(ParseShare("spare", "0.2"), 0.2);
  for (const char* text : {"20", "101%", "-1%", "nan", "%"}) {
    EXPECT_THAT([&] { (void)ParseShare("spare", text); }, FailsWith(ErrorKind::kInvalidArgument))
        << text;
  }
}

TEST(Parse, TimesNeedAUnit) {
  using namespace std::chrono_literals;
  EXPECT_EQ(ParseDuration("idle", "250ms"), 250ms);
  EXPECT_EQ(ParseDuration("idle", " 1.5 S"), 1500ms);
  EXPECT_EQ(ParseDuration("idle", "10 minutes"), 10min);
  EXPECT_EQ(ParseDuration("idle", FormatDuration(90min)), 90min);
  for (const char* text : {"", "10", "-1s", "nan s", "1e30h", "3 fortnights"}) {
    EXPECT_THAT([&] { (void)ParseDuration("idle", text); }, FailsWith(ErrorKind::kInvalidArgument))
        << text;
  }
}

TEST(Spec, ReadsOptionsInAnyCase) {
  Spec spec(" CF_LRU:Window=30%:mode=B");
  EXPECT_EQ(spec.name(), "cf-lru");
  EXPECT_DOUBLE_EQ(spec.Share("window", 0.5), 0.3);
  EXPECT_EQ(spec.Choice("mode", {"a", "b"}), 1U);
  EXPECT_EQ(spec.Count("far", 8, 1, 100), 8U);
  EXPECT_NO_THROW(spec.RejectUnread());
}

TEST(Spec, AnUnknownOptionListsTheKnownOnes) {
  Spec spec("cflru:widow=0.3");
  EXPECT_DOUBLE_EQ(spec.Share("window", 0.5), 0.5);
  EXPECT_THAT([&] { spec.RejectUnread(); }, FailsWith(ErrorKind::kInvalidArgument, "window=0.5"));
}

}  // namespace
}  // namespace flashbuf::testing
