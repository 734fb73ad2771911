#include "cli/store/dump.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "base/fail.h"
#include "cli/store/open.h"
#include "vfs/commit/log_files.h"
#include "vfs/commit/log_scan.h"
#include "vfs/commit/records.h"
#include "vfs/volume/host_volume.h"
#include "vfs/volume/nand_volume.h"
#include "vfs/volume/store.h"

namespace flashbuf::cli {
namespace {

using DumpLine = std::function<void(const std::string&)>;

std::string DescribeRecord(const flashbuf::Record& record) {
  constexpr std::array<std::string_view, 4> kKinds = {"commit", "revoke", "upkeep", "drained"};
  constexpr std::array<std::string_view, 3> kLinks = {" first", "", " carried"};
  std::vector<std::string> parts;
  if (record.kind == RecordKind::kCommit) parts.push_back(fmt::format("size {}", record.size));
  if (record.cut) parts.push_back(fmt::format("cut at page {}", *record.cut));
  if (!record.spilled.empty()) parts.push_back(fmt::format("{} spilled", record.spilled.size()));
  if (!record.super_journal.empty()) parts.push_back("super-journal " + record.super_journal);
  for (const PageChange& change : record.changes) {
    parts.push_back(fmt::format("page {}{} ({} B)", change.page,
                                kLinks[static_cast<std::size_t>(change.link)],
                                change.delta.size()));
  }
  return fmt::format("{:<7}  {}", kKinds[static_cast<std::size_t>(record.kind)],
                     fmt::join(parts, ", "));
}

void DumpLog(Volume& volume, const std::string& name, const DumpLine& line) {
  const StrictFile log(volume.Open(name, IfMissing::kFail));
  const auto superblock = ReadSuperblock(log, volume.block_size(), std::nullopt);
  if (!superblock) Fail(ErrorKind::kDamaged, "{} is not a log, or its start is damaged", name);
  const LogChain chain = FollowChain(log, *superblock);
  line(fmt::format("{}: log {:08x}, format {}, generation {}, pages of {} bytes", name,
                   superblock->log_id(), superblock->version, superblock->generation,
                   superblock->page_size));
  line(fmt::format("{} blocks in use from block {}, {} to a segment",
                   chain.end - superblock->FirstBlock(superblock->tail),
                   superblock->FirstBlock(superblock->tail), superblock->segment_blocks));
  line(" record  segment    bytes  kind     contents");
  std::uint64_t records = 0;
  std::uint64_t commits = 0;
  ScanLog(log, *superblock, chain, [&](ByteView bytes, SegmentNumber segment) {
    const flashbuf::Record record = DecodeRecord(bytes);
    commits += record.kind == RecordKind::kCommit ? 1 : 0;
    line(fmt::format("{:7}  {:7}  {:7}  {}", ++records, segment, bytes.size(),
                     DescribeRecord(record)));
  });
  line(fmt::format("{} records, of which {} commits", records, commits));
  RequireWholeChain(chain);
}

void DumpFolder(NandVolume& volume, const std::string& folder, const DumpLine& line) {
  for (const std::string& name : volume.List(folder)) {
    const NodeStatus status = volume.Require(folder + name);
    if (status.kind == NodeKind::kFile) {
      line(fmt::format("{:14}  {}{}", status.size, folder, name));
    } else {
      line(fmt::format("{:14}  {}{}/", "", folder, name));
      DumpFolder(volume, folder + name + "/", line);
    }
  }
}

void DumpImage(const std::filesystem::path& path, const DumpLine& line) {
  const auto volume = OpenImage(path, DeviceConfig(), Access::kReadOnly, IfMissing::kFail);
  const DeviceConfig& config = volume->device().config();
  line(fmt::format("{}: a NAND image ({}, {} FTL) of {} blocks of {} pages of {} bytes",
                   path.string(), config.chip.name, config.ftl, volume->device().blocks().size(),
                   config.chip.pages_per_block, config.chip.page_size));
  line(fmt::format("{} of its volume's {} bytes are free", volume->FreeBytes(),
                   volume->CapacityBytes()));
  line("         bytes  file");
  DumpFolder(*volume, "/", line);
  const std::string log = fmt::format("{}{}", kDatabaseInImage, kLogSuffix);
  if (volume->Exists(log)) DumpLog(*volume, log, line);
}

}  // namespace

void Dump(const std::filesystem::path& path, const DumpLine& line) {
  RequireFile(path);
  std::filesystem::path log = std::filesystem::canonical(path) += kLogSuffix;
  if (!std::filesystem::exists(log)) {
    if (Device::IsImage(path)) return DumpImage(path, line);
    log = path;
  }
  HostVolume volume(std::make_shared<const HostFile>(log, O_RDONLY), DeviceConfig());
  if (log == path && !ReadSuperblock(StrictFile(volume.Open(log, IfMissing::kFail)),
                                     volume.block_size(), std::nullopt)) {
    Fail(ErrorKind::kDamaged, "{} is neither a sound log nor an image, and has no {} beside it",
         path.string(), kLogSuffix);
  }
  DumpLog(volume, log, line);
}

}  // namespace flashbuf::cli
