#include <cstdio>
#include <limits>

#include "base/fail.h"
#include "base/host_file.h"
#include "base/parse.h"
#include "bench/generator/generator.h"
#include "cli/flags/trace_flags.h"
#include "cli/text/print.h"

namespace flashbuf::cli {
namespace {

bench::Locality ParseLocality(std::string_view text) {
  const std::vector<std::string_view> parts = Split(text, '/');
  const auto share = [](std::string_view part) {
    const bool bare_percentage = !part.ends_with('%') && !part.starts_with("0.");
    return ParseShare("--locality", std::string(part) + (bare_percentage ? "%" : ""));
  };
  if (parts.size() != 2) {
    Fail(ErrorKind::kInvalidArgument,
         "--locality: write 80/20 for 80% of the requests to 20% of the pages, not '{}'", text);
  }
  return {share(parts[0]), share(parts[1])};
}

bench::TraceShape ChosenShape(const Arguments& arguments) {
  constexpr std::uint64_t kAny = std::numeric_limits<std::uint64_t>::max();
  if (arguments.Has("zipf") && arguments.Has("locality")) {
    Fail(ErrorKind::kInvalidArgument, "give --zipf or --locality, not both");
  }
  bench::TraceShape shape;
  shape.requests = arguments.Count("requests", shape.requests, 1, kAny);
  shape.pages = arguments.Count("pages", shape.pages, 1, bench::kMostGeneratedPages);
  shape.reads = arguments.Share("read-share", shape.reads);
  if (const auto locality = arguments.Text("locality")) shape.locality = ParseLocality(*locality);
  if (arguments.Has("zipf")) shape.zipf = arguments.Number("zipf", 0, 0, 10);
  shape.scatter = arguments.Has("scatter");
  shape.read_only_pages = arguments.Share("read-only-pages", 0);
  if (shape.read_only_pages > 0.99) {
    Fail(ErrorKind::kInvalidArgument, "--read-only-pages may be at most 99%");
  }
  shape.move_every = arguments.Count("move-every", 0, 1, kAny);
  shape.scans = arguments.Share("scan-share", 0);
  shape.scan_length = arguments.Count("scan-length", shape.scan_length, 1, kAny);
  shape.loop = arguments.Has("loop");
  shape.page_size = ChosenPageSize(arguments);
  shape.request_size = static_cast<std::uint32_t>(
      arguments.Size("request-size", shape.page_size, 1, bench::kLargestRequest));
  shape.seed = arguments.Count("seed", shape.seed, 0, kAny);
  return shape;
}

int RunGenerate(const Arguments& arguments) {
  const bench::TraceShape shape = ChosenShape(arguments);
  const std::string path = arguments.Text("output").value_or("-");
  if (path != "-" && std::freopen(path.c_str(), "wb", stdout) == nullptr) {
    FailWithErrno("create", path);
  }
  bench::WriteTrace(shape, Print);
  return 0;
}

}  // namespace

Command GenerateCommand() {
  return {
      .name = "generate",
      .summary = "Write a synthetic trace",
      .example = "flashbuf generate --requests 1000000 --zipf 0.9 --scan-share 10% -o mixed.csv",
      .flags = {{"requests", "N", "Length of the trace [200000]"},
                {"pages", "N", "Pages that it draws from [10000]"},
                {"read-share", "SHARE", "Requests that are reads [80%]"},
                {"locality", "X/Y", "X% of the requests go to Y% of the pages [80/20]"},
                {"zipf", "EXPONENT", "A Zipf law in place of --locality; 0 is uniform"},
                {"scatter", "", "Spread the popular pages, which are otherwise neighbours"},
                {"read-only-pages", "SHARE", "Pages that only scans write [0]"},
                {"move-every", "N", "Make other pages popular after every N requests"},
                {"scan-share", "SHARE", "Requests that are steps of sequential scans [0]"},
                {"scan-length", "N", "Requests in a scan [1000]"},
                {"loop", "", "Every scan covers the same pages"},
                {"page-size", "SIZE", "Bytes in a page [4KiB]"},
                {"request-size", "SIZE", "Bytes in a request [one page]"},
                {"seed", "N", "The same seed gives the same trace [1]"},
                {.name = "output",
                 .value_name = "FILE",
                 .help = "In place of standard output",
                 .letter = 'o'}},
      .run = RunGenerate};
}

}  // namespace flashbuf::cli
