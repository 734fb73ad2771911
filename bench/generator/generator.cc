#include "bench/generator/generator.h"

#include <fmt/compile.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/sizes.h"

namespace flashbuf::bench {
namespace {

// Its multiples, taken modulo 1, spread as evenly as any number's can.
constexpr double kGoldenFraction = std::numbers::phi - 1;

}  // namespace

TraceGenerator::TraceGenerator(const TraceShape& shape) : shape_(shape), random_(shape.seed) {
  if (shape.zipf) zipf_.emplace(shape.pages, *shape.zipf);
  if (!shape.scatter) return;
  stride_ = static_cast<std::uint64_t>(static_cast<double>(shape.pages) * kGoldenFraction);
  while (std::gcd(stride_, shape.pages) != 1) ++stride_;
}

std::size_t TraceGenerator::Read(std::span<Request> out) {
  const std::size_t count = AtMost(out.size(), shape_.requests - made_);
  for (Request& request : out.first(count)) request = Next();
  return count;
}

Request TraceGenerator::Next() {
  if (shape_.move_every != 0 && made_ != 0 && made_ % shape_.move_every == 0) {
    shift_ = Below(shape_.pages);
  }
  ++made_;
  Request request{.size = shape_.request_size, .write = random_.Fraction() >= shape_.reads};
  const std::uint64_t pages = std::min(DivideUp(request.size, shape_.page_size), shape_.pages);
  if (scan_left_ == 0 && shape_.scans > 0) {
    // The odds that make steps of scans the wanted share of all requests.
    const double others = (1 - shape_.scans) * static_cast<double>(shape_.scan_length);
    if (random_.Fraction() * (shape_.scans + others) < shape_.scans) {
      scan_left_ = shape_.scan_length;
      scan_page_ = shape_.loop ? shape_.pages / 2 : Below(shape_.pages);
    }
  }
  if (scan_left_ != 0) {
    --scan_left_;
    request.page = scan_page_ % shape_.pages;
    scan_page_ += pages;
  } else {
    request.page = PopularPage(request.write);
  }
  request.page = std::min(request.page, shape_.pages - pages);
  if (request.size < shape_.page_size) {
    request.offset =
        static_cast<std::uint32_t>(Below(shape_.page_size / request.size)) * request.size;
  }
  return request;
}

PageId TraceGenerator::PopularPage(bool write) {
  const auto is_read_only = [&](std::uint64_t rank) {
    return std::fmod(static_cast<double>(rank) * kGoldenFraction, 1) > 1 - shape_.read_only_pages;
  };
  std::uint64_t rank = DrawRank();
  while (write && is_read_only(rank)) --rank;  // Rank 0 never is.
  return (rank * stride_ % shape_.pages + shift_) % shape_.pages;
}

std::uint64_t TraceGenerator::DrawRank() {
  if (zipf_) return zipf_->Draw(random_);
  const std::uint64_t hot = std::max<std::uint64_t>(
      std::llround(static_cast<double>(shape_.pages) * shape_.locality.pages), 1);
  if (hot == shape_.pages || random_.Fraction() < shape_.locality.references) return Below(hot);
  return hot + Below(shape_.pages - hot);
}

std::uint64_t TraceGenerator::Below(std::uint64_t end) {
  return random_.Between(0, static_cast<std::int64_t>(end) - 1);
}

// Ops are letters under a header, so that no reader has to guess.
void WriteTrace(const TraceShape& shape, const std::function<void(std::string_view)>& write) {
  const bool whole_pages = shape.request_size == shape.page_size;
  write(whole_pages ? "page,op\n" : "offset,bytes,op\n");
  TraceGenerator generator(shape);
  std::vector<Request> batch(4096);
  fmt::memory_buffer text;
  while (const std::size_t count = generator.Read(batch)) {
    text.clear();
    for (const Request& request : std::span(batch).first(count)) {
      const char op = request.write ? 'w' : 'r';
      if (whole_pages) {
        fmt::format_to(fmt::appender(text), FMT_COMPILE("{},{}\n"), request.page, op);
      } else {
        fmt::format_to(fmt::appender(text), FMT_COMPILE("{},{},{}\n"),
                       request.page * shape.page_size + request.offset, request.size, op);
      }
    }
    write({text.data(), text.size()});
  }
}

}  // namespace flashbuf::bench
