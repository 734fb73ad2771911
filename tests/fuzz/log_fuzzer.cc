// Recovery from a log. Its blocks have checksums, which a fuzzer cannot get past, so the input
// becomes records that are logged properly, or else the contents of a block that is stamped anew.
#include <cstdlib>

#include "base/byte_io.h"
#include "tests/support/paths.h"
#include "tests/vfs/commit/open_file.h"

namespace flashbuf::testing {
namespace {

constexpr std::uint32_t kFuzzedPage = 4096;
constexpr std::uint64_t kLargestRecovered = 16 * kMiB;

void WriteLog(const std::filesystem::path& path, ByteView input) {
  WriteFile(path, std::string(4 * kFuzzedPage, 'h'));
  const Store store =
      OpenStore(path, Settings::Parse("host_sync=off"), Access::kReadWrite, IfMissing::kFail);
  const auto open = [&](std::string_view suffix) {
    std::filesystem::remove(suffix.empty() ? "" : store.database + std::string(suffix));
    return store.volume->Open(store.database + std::string(suffix), IfMissing::kCreate);
  };
  (void)open(kSpillSuffix);
  CommitLog log(StrictFile(open(kLogSuffix)),
                {.page_size = kFuzzedPage, .block_size = kFuzzedPage, .file = {4 * kFuzzedPage}},
                kMiB);
  HomeFile(open(""), kFuzzedPage, kFuzzedPage).WriteSeal({log.superblock().log_id(), 0});

  if (input.front() == std::byte{0}) {
    Bytes block(kFuzzedPage);
    std::ranges::copy(
        input.subspan(1, std::min(input.size() - 1, block.size() - BlockHeader::kSize)),
        &block[BlockHeader::kSize]);
    StampBlock({}, log.superblock().salt, block);
    store.volume->Open(store.database + std::string(kLogSuffix), IfMissing::kFail)
        ->Write(log.superblock().SlotOffset(0), block, {});
    return;
  }
  while (input.size() > 1) {
    const std::size_t size = std::min(1 + std::to_integer<std::size_t>(input[0]), input.size() - 1);
    log.Append(input.subspan(1, size));
    input = input.subspan(1 + size);
  }
  log.Sync();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const TempDir dir;
  if (size == 0) return 0;
  WriteLog(dir / "f", std::as_bytes(std::span(data, size)));
  Bytes recovered;
  try {
    OpenLoggedFile open(dir / "f", "pool=16k");
    if (open.file.Size() > kLargestRecovered) return 0;
    recovered = open.Contents();
    open.file.Release();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kDamaged && error.kind() != ErrorKind::kIo) std::abort();
    return 0;
  }
  // Whatever is accepted reads the same once it is home.
  if (ReadFile(dir / "f") != AsText(recovered)) std::abort();
  return 0;
}

}  // namespace flashbuf::testing
