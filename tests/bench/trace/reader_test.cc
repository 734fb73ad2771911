#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <random>

#include "bench/trace/formats.h"
#include "bench/trace/trace.h"
#include "tests/support/errors.h"
#include "tests/support/paths.h"
#include "tests/support/saved_forms.h"
#include "tests/support/shell.h"
#include "tests/support/skips.h"

namespace flashbuf::bench {
namespace {

using testing::FailsWith;
using testing::ReplaceAll;
using ::testing::StartsWith;

// As in "spc: w 8192+512 @0, r 1:0+4096 @250": the format, then each request's op, device unless it
// is the first, bytes, and microseconds since the request before it.
std::string Understood(const std::string& text, const ReadOptions& options = {}) {
  TraceReader reader(OpenTextSource(text), options);
  std::vector<std::string> requests;
  for (Request request; reader.Read({&request, 1}) != 0;) {
    const PageId device = request.page >> kPageNumberBits;
    const PageId page = request.page - (device << kPageNumberBits);
    requests.push_back(fmt::format(
        "{} {}{}+{}{}", request.write ? 'w' : 'r', device == 0 ? "" : fmt::format("{}:", device),
        page * options.page_size + request.offset, request.size,
        request.gap_us == kUntimed ? "" : fmt::format(" @{:.0f}", request.gap_us)));
  }
  return fmt::format("{}: {}", reader.format().name, fmt::join(requests, ", "));
}

std::string RequestsIn(const std::string& text, const ReadOptions& options = {}) {
  const std::string understood = Understood(text, options);
  return understood.substr(understood.find(' ') + 1);
}

struct FormatSample {
  std::string text;
  std::string meaning;
  std::string separator;  // Empty for a tool's log, which nobody opens in a spreadsheet.
};

const std::vector<FormatSample> kFormatSamples = {
    {"0,16,512,w,0.5\n3,1,8192,R,0.75\n", "spc: w 8192+512 @0, r 1:512+8192 @250000", ","},
    {"128166386783630075,hm,0,Write,8192,512,28\n128166386783630105,hm,1,Read,100,4096,26\n",
     "msr: w 8192+512 @0, r 1:100+4096 @3", ","},
    {"1000 7 16 1 0\n9000 7 3 8 1\n", "disksim: w 8192+512 @0, r 1536+4096 @8", " "},
    {"1.0 7 16 1 0\n1.5 7 3 8 1\n", "disksim: w 8192+512 @0, r 1536+4096 @500", " "},
    {"version,time,op,size,lbn\n1,50,2a,512,16\n1,52,28,4096,3\n",
     "cloudphysics: w 8192+512 @0, r 1536+4096 @2000000", ","},
    {"0\t0.25\t0.0003\t0\tWrite\t16\t1\n1\t0.5\t0.0001\t2\tRead\t3\t8\n",
     "diskmon: w 8192+512 @0, r 1:1536+4096 @250000", "\t"},
    {"16\t\t1\t\t512\t\t5\t\t2.5\t\t2.6\t\t2.7\t\t2.8\n3\t\t8\t\t4096\t\t4\t\t2.0\t\t3\t\t4\t\t5\n",
     "biotracer: w 8192+512 @0, r 1536+4096 @0", "\t\t"},
    {"2 1\n7 0\n", "flashdbsim: w 8192+4096, r 28672+4096", " "},
    {"2,1\n7,0\n", "page-op: w 8192+4096, r 28672+4096", ","},
    {"page,op\n2,w\n7,r\n", "page-op: w 8192+4096, r 28672+4096", ","},
    {"1,2\n0,7\n", "op-page: w 8192+4096, r 28672+4096", ","},
    {"pages,is_write\n2,True\n7,False\n", "watt: w 8192+4096, r 28672+4096", ","},
    {"2\n7\n", "page: r 8192+4096, r 28672+4096", ""},
    {"Type,Note,Offset,Size,Time_ms\nWrite,x,8192,512,1\nRead,y,3,9,3\n",
     "columns: w 8192+512 @0, r 3+9 @2000", ","},
    {"8,0 1 1 0.5 697 Q WS 16 + 1 [a]\n8,0 1 2 0.6 697 D WS 16 + 1 [a]\n8,0 1 3 0.6 697 U N [a] 1\n"
     "8,0 1 4 0.7 697 Q FWS [a]\n8,0 1 5 0.7 697 Q D 90 + 8 [a]\n8,16 0 6 0.75 9 Q R 3 + 8 [b c]\n"
     "CPU0 (8,0):\n Reads Queued: 1, 4KiB\n",
     "blkparse: w 8192+512 @0, r 1:1536+4096 @250000", ""},
    {"fio version 2 iolog\n/a add\n/a open\n/a write 8192 512\n/b read 3 9\n/a close\n",
     "fio: w 8192+512, r 1:3+9", ""},
    {"fio version 3 iolog\n0 /a open\n10 /a write 8192 512\n35 /a read 3 9\n",
     "fio: w 8192+512 @0, r 3+9 @25", ""},
    {"==7== Lackey\nI  0000ff,3\n S 002000,8\n L 10,4\n M 1a,1\n",
     "lackey: r 255+3, w 8192+8, r 16+4, w 26+1", ""},
};

TEST(TraceFormats, AreDetectedAndCanBeNamed) {
  for (const auto& [text, meaning, separator] : kFormatSamples) {
    EXPECT_EQ(Understood(text), meaning);
    const std::string name = meaning.substr(0, meaning.find(':'));
    if (name != "columns") {
      EXPECT_EQ(Understood(text, {{.format = name}}), meaning);
    }
  }
}

TEST(TraceFormats, EachHasASampleAndAnEntryInTheManual) {
  const std::string manual = testing::ReadFile(testing::SourcePath("docs/traces.md"));
  for (const std::string_view name : TraceFormatNames()) {
    EXPECT_THAT(kFormatSamples, ::testing::Contains(::testing::Field(
                                    &FormatSample::meaning, StartsWith(fmt::format("{}:", name)))));
    EXPECT_THAT(manual, ::testing::HasSubstr(fmt::format("`{}`", name)));
  }
}

std::vector<std::pair<std::string, std::string>> SpreadsheetForms(const FormatSample& sample) {
  const auto with = [&](std::string_view separator) {
    return ReplaceAll(sample.text, sample.separator, separator);
  };
  std::string quoted = '"' + ReplaceAll(with("\",\""), "\n", "\"\n\"");
  quoted.pop_back();
  return {{"commas and blanks", with(", ")},
          {"tabs", with("\t")},
          {"semicolons", with(";")},
          {"decimal commas", ReplaceAll(with(";"), ".", ",")},
          {"a separator hint", "sep=;\n" + with(";")},
          {"bars", with("|")},
          {"aligned", with("    ")},
          {"quoted", quoted},
          {"empty cells and rows", ReplaceAll(with(","), "\n", ",,\n,,,\n")}};
}

TEST(TraceFormats, FilesAsPeopleSaveThemGiveTheSameRequests) {
  for (const FormatSample& sample : kFormatSamples) {
    std::string upper = sample.text;
    for (char& letter : upper) letter = static_cast<char>(std::toupper(letter));
    auto forms = testing::SavedForms(sample.text);
    forms.emplace_back("upper case", upper);
    forms.emplace_back("a title", "Trace of server 3, May 2024\n\n" + sample.text);
    if (!sample.separator.empty()) {
      for (auto& form : SpreadsheetForms(sample)) forms.push_back(std::move(form));
    }
    for (const auto& [name, text] : forms) {
      SCOPED_TRACE(sample.meaning + "; " + name);
      EXPECT_NO_THROW(EXPECT_EQ(RequestsIn(text), RequestsIn(sample.text)));
    }
  }
}

TEST(TraceColumns, AreNamedInOrderByHeadingOrByNumber) {
  const std::string text = "when,who,kind,where,amount\n1,\"a,b\",PUT,16,1\n3,c,GET,3,8\n";
  for (const char* columns :
       {"time,-,op,sector,sectors", "op=Kind,time=1,sector=where,sectors=5"}) {
    const ReadOptions options{{.columns = columns, .op_codes = {{"get"}, {"put"}}}, 4096, 1e3};
    EXPECT_EQ(Understood(text, options), "columns: w 8192+512 @0, r 1536+4096 @2000");
  }
}

TEST(TraceColumns, AHeaderOverrulesAFormatOfTheSameShape) {
  EXPECT_EQ(RequestsIn("time,device,offset,bytes,is_write\n1,0,16,8,0\n"), "r 16+8 @0");
  EXPECT_EQ(RequestsIn("op,page\n1,0\n0,1\n"), "w 0+4096, r 4096+4096");
}

TEST(TraceColumns, MayBeMovedOrAddedToUnderAHeader) {
  EXPECT_EQ(RequestsIn("lbn,size,op,note\n16,512,2a,x\n3,4096,28,y\n"), "w 8192+512, r 1536+4096");
}

TEST(TraceColumns, WrongNamesAreRefused) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"op,bytes", "name one of page, sector and offset"},
      {"page,colour", "choose from: page, sector"},
      {"page=1,op=1", "column 1 has two roles"},
      {"page=0", "count from 1"},
      {"page=nowhere", "the header lacks"}};
  for (const auto& wrong : cases) {
    EXPECT_THAT([&] { return Understood("a,b\n5,r\n", {{.columns = wrong.first}}); },
                FailsWith(ErrorKind::kInvalidArgument, wrong.second));
  }
}

TEST(TraceReader, AnAmbiguousFileNamesTheFlagThatSettlesIt) {
  struct Case {
    std::string text;
    std::string advice;
    FormatHints hints;
    std::string requests;
  };
  const std::vector<Case> cases = {
      {"offset,bytes,op\n8192,512,0\n0,9,1\n",
       "give --write-op 0 or --write-op 1",
       {.op_codes = {.writes = {"0"}}},
       "w 8192+512, r 0+9"},
      {"1,0\n0,1\n", "--format op-page", {.format = "op-page"}, "w 0+4096, r 4096+4096"},
      {"lba,size,op\n16,8,w\n",
       "give --columns sector,bytes,op, or with sectors",
       {.columns = "sector,sectors,op"},
       "w 8192+4096"}};
  for (const Case& ambiguous : cases) {
    EXPECT_THAT([&] { return Understood(ambiguous.text); },
                FailsWith(ErrorKind::kInvalidArgument, ambiguous.advice));
    EXPECT_EQ(RequestsIn(ambiguous.text, {ambiguous.hints}), ambiguous.requests);
  }
}

TEST(TraceReader, PassesOverEmptyRequestsAndTheHeadersOfJoinedFiles) {
  const std::string part = "offset,bytes,op\n5,0,w\n7,2,r\n";
  EXPECT_EQ(RequestsIn(part + part), "r 7+2, r 7+2");
}

TEST(TraceReader, RefusesABadLineByItsNumber) {
  const std::string spc = "# title\n0,16,512,w,0.5\n\n0,16,512,r,0.6\n0,16,512,r,0.7\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {spc + "0,x,512,w,1\n", "line 6: expected an address but found 'x'"},
      {spc + "0,-8,512,w,1\n", "line 6: expected an address but found '-8'"},
      {spc + "0,99999999999999999999,512,w,1\n", "line 6: expected an address"},
      {spc + "0,16,512,q,1\n", "line 6: expected a read or write code"},
      {spc + "0,16,51", "line 6: expected a read or write code but found nothing"},
      {spc + "0,16,512,w,\x1b[2J\n", "line 6: expected a time but found '?[2J'"},
      {spc + "0,16,1073741825,w,1\n", "line 6: a size of 1073741825 is over the limit of 1GiB"},
      {"0 0 16 36028797018963969 0\n", "line 1: a size of 36028797018963969 is over the limit"},
      {"5,r\n4503599627370496,r\n", "line 2: address 4503599627370496 is past the limit"},
      {"5,1\n6,0\n7,2\n", "line 3: expected a read or write code but found '2'"},
      {"5,1\n6,0\n7,1,9\n", "line 3: expected the end of the line"},
      {"5,x\n6,0\n7,1\n", "line 1: expected a read or write code"},
      {spc + std::string(100'000, '7') + "\n", "line 6 is longer than the limit of 64KiB"},
      {"Dear diary,\nnothing today.\n", "is in no known format; name its columns"},
      {"page,op\nNaN,r\n6,w\n7,r\n", "line 2: expected a page number but found 'NaN'"},
      {"5,r\n6,w\n#N/A,r\n", "line 3: expected a page number"},
      {"page,op\n#REF!,r\n6,w\n7,r\n8,r\n", "line 2: expected a page number"},
      {"#DIV/0!,hm,0,Write,0,512,9\n1,hm,0,Read,0,512,9\n2,hm,0,Read,0,512,9\n",
       "line 1: expected"},
      {"page,op\n5,\n6,\n", "line 2"},
      {"page,op\n", "no requests, only 'page,op'"},
      {"# only this\n", "no requests"},
      {"", "no requests"},
      {"BZh91AY", "bzip2 is not read"}};
  for (const auto& bad : cases) {
    EXPECT_THAT([&] { return Understood(bad.first); }, FailsWith(ErrorKind::kDamaged, bad.second));
  }
}

TEST(TraceReader, RefusesAnEndlessLineAtOnce) {
  EXPECT_THAT([] { return LoadTrace("/dev/zero", {}); },
              FailsWith(ErrorKind::kDamaged, "line 1 is longer than the limit"));
}

// Long enough that lines, and CRLF pairs, straddle the reader's chunks.
TEST(TraceReader, KeepsRequestsAndLineNumbersThroughALongFile) {
  std::mt19937_64 random(1);
  std::string text;
  std::vector<Request> wanted(60'000);
  for (Request& request : wanted) {
    request = {.page = random() >> (12 + random() % 50), .size = 4096, .write = random() % 2 == 0};
    text += fmt::format("{},{}\r\n", request.page, request.write ? 'w' : 'r');
  }
  TraceReader reader(OpenTextSource(text + "oops\r\n"), {});
  std::vector<Request> read(wanted.size());
  EXPECT_EQ(reader.Read(read), wanted.size());
  EXPECT_TRUE(read == wanted);
  EXPECT_THAT([&] { return reader.Read(read); }, FailsWith(ErrorKind::kDamaged, "line 60001:"));
}

TEST(TraceReader, UnpacksWhatTheStockToolsPackAndReportsDamage) {
  std::string text;
  for (int page = 2; page < 3000; ++page) text += fmt::format("{},w\n", page * page);
  for (const std::string tool : {"gzip", "xz", "zstd"}) {
    SCOPED_TRACE(tool);
    const std::string packed = testing::RunProgram({tool, "-c"}, text).out;
    ASSERT_LT(packed.size(), text.size());
    EXPECT_EQ(Understood(packed + packed), Understood(text + text));
    EXPECT_THAT([&] { return Understood(packed.substr(0, packed.size() - 1)); },
                FailsWith(ErrorKind::kDamaged, tool + " data is cut short"));
    std::string damaged = packed;
    damaged[damaged.size() / 2] ^= 1;
    EXPECT_THAT([&] { return Understood(damaged); }, FailsWith(ErrorKind::kDamaged, tool));
  }
}

TEST(Spool, GivesBackRequestsThatOutgrowItsMemory) {
  const auto numbered = [](std::uint32_t n) {
    if (n % 4 == 0) return Request{.page = n, .size = 4096, .write = n % 8 == 0};
    return Request{PageId{n} << 40, n % 4096, n, n / 8.0, n % 3 == 0};
  };
  constexpr std::uint32_t kCount = 500'000;
  Spool spool(4096);
  for (std::uint32_t n = 0; n < kCount; n += 2) spool.Append({{numbered(n), numbered(n + 1)}});
  std::uint32_t seen = 0;
  std::uint32_t same = 0;
  spool.Scan([&](std::span<const Request> batch) {
    for (const Request& request : batch) same += request == numbered(seen++) ? 1 : 0;
  });
  EXPECT_EQ(seen, kCount);
  EXPECT_EQ(same, kCount);
}

// The counts are those of an independent expansion of each trace into 4 KiB pages.
TEST(PublicTraces, AreDetectedAndCounted) {
  struct Known {
    const char* file;
    const char* format;
    std::uint64_t requests;
    std::uint64_t references;
    double write_percent;
    std::size_t pages;
  };
  const std::vector<Known> traces = {
      {"cloudphysics.csv.xz", "cloudphysics", 113'872, 1'141'869, 57.5, 269'210},
      {"dtrs.disksim.xz", "disksim", 127'043, 1'759'180, 10.6, 1'272'267},
      {"desktop.diskmon.xz", "diskmon", 87'160, 509'297, 55.3, 210'304},
      {"flashdbsim-200k.txt", "flashdbsim", 200'000, 200'000, 20.0, 9'944},
      {"phone-boot.biotracer.xz", "biotracer", 18'417, 246'145, 23.3, 232'499},
      {"financial1-10k.disksim", "disksim", 10'000, 22'511, 55.1, 7'322},
      {"msr-hm0-7k.csv", "msr", 7'016, 21'260, 9.5, 13'523},
      {"tpcc-small.disksim", "disksim", 6'999, 20'669, 38.7, 20'470},
      {"samples/financial1-10k-rebuilt.spc", "spc", 10'000, 22'511, 55.1, 7'322},
      {"samples/java-reads.blkparse.xz", "blkparse", 1'695, 48'379, 0, 48'379},
      {"samples/random-writes.iolog.xz", "fio", 17'395, 17'395, 100, 17'395},
      {"samples/long.lackey.xz", "lackey", 267'988, 267'988, 14.2, 34}};
  for (const Known& known : traces) {
    SCOPED_TRACE(known.file);
    const auto path = testing::PublicTrace(known.file);
    if (!path) GTEST_SKIP() << testing::kNoTraces;
    const Trace trace = LoadTrace(*path, {});
    EXPECT_EQ(trace.summary.format, known.format);
    EXPECT_EQ(trace.summary.requests, known.requests);
    EXPECT_EQ(trace.summary.references, known.references);
    EXPECT_NEAR(100 * static_cast<double>(trace.summary.write_references) /
                    static_cast<double>(known.references),
                known.write_percent, 0.05);
    EXPECT_EQ(trace.pages.size(), known.pages);
  }
}

}  // namespace
}  // namespace flashbuf::bench
