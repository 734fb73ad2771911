#include "bench/trace/trace.h"

#include <algorithm>
#include <bit>

#include "base/fail.h"
#include "base/sizes.h"
#include "bufmgr/policies/parts/page_index.h"

namespace flashbuf::bench {
namespace {

constexpr std::size_t kCollectBatch = 512;
// A TiB of 4 KiB pages. A line can name 262,144 pages, so a small file could ask for any memory.
constexpr std::uint64_t kMostDistinctPages = std::uint64_t{1} << 28;

// A set of pages, as a bitmap for each group of neighbours that is touched.
class Footprint {
 public:
  [[nodiscard]] std::uint64_t size() const { return size_; }

  void Add(PageId first, std::uint64_t count) {
    while (count != 0) {
      const std::uint64_t start = first % kGroup;
      const std::uint64_t length = std::min(count, kGroup - start);
      const std::uint64_t wanted = ~std::uint64_t{0} >> (kGroup - length) << start;
      std::uint64_t& bits = BitsOf(first / kGroup);
      if (const std::uint64_t added = wanted & ~bits; added != 0) {
        size_ += std::popcount(added);
        bits |= added;
      }
      first += length;
      count -= length;
    }
  }

  [[nodiscard]] std::vector<PageId> Sorted() const {
    std::vector<std::pair<PageId, std::uint64_t>> groups = groups_;
    std::ranges::sort(groups);
    std::vector<PageId> pages;
    pages.reserve(SizeInMemory(size_));
    for (auto [group, bits] : groups) {
      for (; bits != 0; bits &= bits - 1) pages.push_back(group * kGroup + std::countr_zero(bits));
    }
    return pages;
  }

 private:
  static constexpr std::uint64_t kGroup = 64;

  std::uint64_t& BitsOf(PageId group) {
    const std::uint32_t position = index_.Find(group);
    if (position != policies::PageIndex::kAbsent) return groups_[position].second;
    index_.Insert(group, static_cast<std::uint32_t>(groups_.size()));
    return groups_.emplace_back(group, 0).second;
  }

  std::vector<std::pair<PageId, std::uint64_t>> groups_;
  policies::PageIndex index_;
  std::uint64_t size_ = 0;
};

}  // namespace

Trace CollectTrace(const RequestSource& source, std::uint32_t page_size, std::uint64_t warmup) {
  const int page_bits = std::countr_zero(page_size);
  TraceSummary summary{.page_size = page_size, .warmup = warmup};
  Spool spool(page_size);
  Footprint footprint;
  std::vector<Request> buffer(kCollectBatch);
  while (const std::size_t count = source(buffer)) {
    const std::span<const Request> batch = std::span(buffer).first(count);
    for (const Request& request : batch) {
      const std::uint64_t pages = request.pages(page_bits);
      if (summary.references < warmup) {
        footprint.Add(request.page, std::min(pages, warmup - summary.references));
        summary.warmup_pages = footprint.size();
      }
      footprint.Add(request.page, pages);
      summary.references += pages;
      summary.write_references += pages * static_cast<std::uint64_t>(request.write);
      summary.write_requests += static_cast<std::uint64_t>(request.write);
    }
    summary.requests += count;
    spool.Append(batch);
    if (footprint.size() > kMostDistinctPages) {
      Fail(ErrorKind::kDamaged, "it touches more than the limit of {} distinct pages",
           kMostDistinctPages);
    }
  }
  if (summary.requests == 0) Fail(ErrorKind::kDamaged, "it holds no requests");
  if (warmup >= summary.references) {
    Fail(ErrorKind::kInvalidArgument, "--warmup {} leaves none of its {} references to count",
         warmup, summary.references);
  }
  return {std::move(summary), footprint.Sorted(), std::move(spool)};
}

Trace LoadTrace(const std::string& path, const ReadOptions& options, std::uint64_t warmup,
                const std::function<void(std::uint64_t)>& on_requests) {
  const std::string name = path == "-" ? "standard input" : path;
  std::unique_ptr<ByteSource> source = OpenFileSource(path);
  try {
    TraceReader reader(std::move(source), options);
    const auto read = [&](std::span<Request> out) {
      const std::size_t count = reader.Read(out);
      if (on_requests) on_requests(count);
      return count;
    };
    Trace trace = CollectTrace(read, options.page_size, warmup);
    trace.summary.name = name;
    trace.summary.format = reader.format().name;
    trace.summary.columns = reader.format().columns;
    trace.summary.op_rule = reader.format().op_rule;
    trace.summary.timed = reader.timed();
    trace.summary.devices = reader.devices();
    trace.summary.skipped_lines = reader.skipped();
    return trace;
  } catch (const Error& error) {
    Fail(error.kind(), "{}: {}", name, error.what());
  }
}

}  // namespace flashbuf::bench
