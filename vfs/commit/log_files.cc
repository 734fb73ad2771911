#include "vfs/commit/log_files.h"

#include <cstdio>

#include "base/fail.h"
#include "base/kernel_text.h"
#include "vfs/commit/recovery.h"

namespace flashbuf {
namespace {

std::string SpillNameFor(std::string log) {
  return log.replace(log.rfind(kLogSuffix), kLogSuffix.size(), kSpillSuffix);
}

}  // namespace

LogFiles::LogFiles(Volume& volume, std::string database, HomeFile& home, Notify notify)
    : volume_(volume),
      database_(std::move(database)),
      usual_log_(database_ + std::string(kLogSuffix)),
      home_(home),
      notify_(std::move(notify)) {}

bool LogFiles::AnyBeside(Volume& volume, const std::string& database) {
  return volume.Exists(database + std::string(kLogSuffix)) ||
         volume.Exists(database + std::string(kSpillSuffix));
}

LogFiles::Found LogFiles::Find() {
  const std::uint32_t log_id = home_.seal().value().log_id;
  const bool has_usual = volume_.Exists(usual_log_);
  if (std::optional<Found> usual = has_usual ? TryLog(usual_log_, log_id) : std::nullopt) {
    return std::move(*usual);
  }
  for (const std::string& name : NamesWith(kLogSuffix)) {
    try {
      if (std::optional<Found> found = TryLog(name, log_id)) return std::move(*found);
    } catch (const Error&) {
      // It is some other database's, or no log at all.
    }
  }
  if (!has_usual) {
    Fail(ErrorKind::kDamaged, "{} was not closed, and its log {} is missing", database_,
         usual_log_);
  }
  Fail(ErrorKind::kDamaged, "{} is damaged, or is the log of another database", usual_log_);
}

StrictFile LogFiles::Create() {
  Remove(log_);  // From an attempt that failed.
  ClearLeftovers();
  return StrictFile(OpenOwn(usual_log_, IfMissing::kCreate, log_));
}

void LogFiles::ClearLeftovers() {
  if (!log_ && volume_.Exists(usual_log_)) {
    if (home_.host_file() == nullptr) {
      volume_.Remove(usual_log_);
    } else {
      const StrictFile log(volume_.Open(usual_log_, IfMissing::kFail));
      const auto superblock = ReadSuperblock(log, volume_.block_size(), std::nullopt);
      if (MayRemove(log, superblock)) {
        home_.ConfirmPrefix();  // The sync that was to remove the seal may have failed.
        volume_.Remove(usual_log_);
      } else {
        SetAside(superblock.value_or(Superblock{}).log_id());
      }
    }
  }
  const std::string spill = SpillNameFor(usual_log_);
  if (!spill_ && volume_.Exists(spill)) volume_.Remove(spill);
}

void LogFiles::RemoveLog() { Remove(log_); }

std::unique_ptr<File> LogFiles::OpenSpill(IfMissing missing) {
  if (!log_) ClearLeftovers();
  const std::optional<std::string> log = log_ ? Locate(*log_) : usual_log_;
  if (!log) Fail(ErrorKind::kIo, "{} was deleted while it was in use", log_->name);
  const std::string name = SpillNameFor(*log);
  if (missing == IfMissing::kFail && !volume_.Exists(name)) {
    Fail(ErrorKind::kDamaged, "{} was not closed, and {} is missing", database_, name);
  }
  return OpenOwn(name, missing, spill_);
}

void LogFiles::RemoveSpill() { Remove(spill_); }

bool LogFiles::HasMoved() const {
  return log_ && log_->identity && IdentityOf(log_->name) != log_->identity;
}

// A copy of a sealed file names the same log, but must not take it from the original.
std::optional<LogFiles::Found> LogFiles::TryLog(const std::string& name, std::uint32_t log_id) {
  std::optional<Own> own;
  StrictFile file(OpenOwn(name, IfMissing::kFail, own));
  const std::optional<Superblock> superblock = ReadSuperblock(file, volume_.block_size(), log_id);
  if (!superblock || superblock->page_size != home_.page_size() ||
      (!name.starts_with(usual_log_) && superblock->inode != home_.host_file()->Identity().inode)) {
    return std::nullopt;
  }
  log_ = std::move(own);
  // A spill file may outlive the record that drained it.
  const std::string spill = SpillNameFor(name);
  if (volume_.Exists(spill)) (void)OpenOwn(spill, IfMissing::kFail, spill_);
  return Found{std::move(file), *superblock};
}

std::unique_ptr<File> LogFiles::OpenOwn(const std::string& name, IfMissing missing,
                                        std::optional<Own>& own) {
  std::unique_ptr<File> file = volume_.Open(name, missing);
  own = Own{name};
  if (const HostFile* host = file->host_file()) own->identity = host->Identity();
  return file;
}

std::optional<std::string> LogFiles::Locate(const Own& own) const {
  if (!own.identity || IdentityOf(own.name) == own.identity) return own.name;
  for (const std::string_view suffix : {kLogSuffix, kSpillSuffix}) {
    for (const std::string& name : NamesWith(suffix)) {
      if (IdentityOf(name) == own.identity) return name;
    }
  }
  return std::nullopt;
}

void LogFiles::Remove(std::optional<Own>& own) {
  if (!own) return;
  if (const auto name = Locate(*own); name && volume_.Exists(*name)) volume_.Remove(*name);
  own.reset();
}

std::vector<std::string> LogFiles::NamesWith(std::string_view part) const {
  std::vector<std::string> names;
  if (home_.host_file() == nullptr) return names;
  const std::filesystem::path folder = std::filesystem::path(database_).parent_path();
  for (const std::string& name : NamesInFolder(folder)) {
    std::error_code gone;
    if (name.find(part) != std::string::npos &&
        std::filesystem::is_regular_file(std::filesystem::symlink_status(folder / name, gone))) {
      names.push_back(folder / name);
    }
  }
  return names;
}

bool LogFiles::MayRemove(const StrictFile& log, const std::optional<Superblock>& superblock) {
  // A log gets blocks only once its first superblock is durable.
  if (!superblock) return log->Size() <= 2 * volume_.block_size();
  const LogWorth worth = WorthOfLog(log, *superblock, home_);
  if (worth != LogWorth::kEmpty) return worth == LogWorth::kAllHome;
  // Even an empty log is needed to open the database whose seal names it.
  const FileIdentity ours = home_.host_file()->Identity();
  return superblock->inode == ours.inode ||
         std::ranges::none_of(NamesWith(""), [&](const std::string& name) {
           return IdentityOf(name) == FileIdentity{ours.device, superblock->inode};
         });
}

void LogFiles::SetAside(std::uint32_t log_id) {
  std::string aside = fmt::format("{}-{:08x}", usual_log_, log_id);
  while (volume_.Exists(aside)) aside += '~';
  const auto move = [](const std::string& from, const std::string& to) {
    if (std::rename(from.c_str(), to.c_str()) != 0) FailWithErrno("set aside", from);
  };
  const std::string spill = SpillNameFor(usual_log_);
  if (!spill_ && volume_.Exists(spill)) move(spill, SpillNameFor(aside));
  move(usual_log_, aside);
  if (!notify_) return;
  notify_(fmt::format("{} is not the log of what is now {}, and was set aside as {}", usual_log_,
                      database_, aside));
}

}  // namespace flashbuf
