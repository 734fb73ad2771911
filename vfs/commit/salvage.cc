#include "vfs/commit/salvage.h"

#include <fmt/core.h>

#include "base/byte_io.h"
#include "vfs/commit/committed_pages.h"
#include "vfs/commit/log_files.h"
#include "vfs/commit/recovery.h"

namespace flashbuf {
namespace {

// Nothing if the log cannot be used in that way, with the reason added to `troubles`.
std::optional<FileSummary> TryReplay(LogFiles& files, CommittedPages& pages, Replay how,
                                     std::vector<std::string>& troubles) {
  try {
    const auto [log, superblock] = files.Find();
    const Recovered recovered =
        ReplayLog(log, superblock, pages.home, pages.may_tear, pages.dirty, how);
    if (!recovered.spilled.empty()) {
      pages.dirty.SetSpill(std::make_unique<SpillFile>(files.OpenSpill(IfMissing::kFail),
                                                       pages.page_size, recovered.spilled));
    }
    return recovered.file;
  } catch (const Error& error) {
    if (std::ranges::count(troubles, error.what()) == 0) troubles.emplace_back(error.what());
    return std::nullopt;
  }
}

}  // namespace

std::vector<std::string> SalvagePages(Volume& volume, const std::string& name,
                                      std::string_view prefix, const HostFile& out) {
  CommittedPages pages(volume, name, Settings());
  FileSummary file{pages.home.size(), pages.home.prefix()};
  std::vector<std::string> troubles;
  if (pages.home.seal()) {
    CopyBytes(AsBytes(prefix).first(file.prefix.size()), file.prefix.data());
    LogFiles files(volume, name, pages.home, nullptr);
    if (const auto exact = TryReplay(files, pages, Replay::kExact, troubles)) {
      file = *exact;
    } else if (const auto partial = TryReplay(files, pages, Replay::kSalvage, troubles)) {
      file.size = std::max(file.size, partial->size);  // Later commits may have gone home.
    }
  }

  std::uint64_t unfit = 0;
  Bytes bytes(pages.page_size);
  for (PageId page = 0; page < DivideUp(file.size, pages.page_size); ++page) {
    try {
      pages.dirty.Read(page, bytes);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kDamaged) throw;
      ++unfit;
      pages.home.ReadPage(page, bytes);
    }
    if (page == 0) CopyBytes(file.prefix, bytes.data());
    out.Write(page * pages.page_size, bytes);
  }
  out.Truncate(file.size);
  if (unfit > 0) troubles.push_back(fmt::format("the log's changes do not fit {} pages", unfit));
  return troubles;
}

}  // namespace flashbuf
