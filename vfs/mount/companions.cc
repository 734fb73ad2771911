#include "vfs/mount/companions.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/sizes.h"
#include "vfs/commit/log_files.h"

namespace flashbuf::mount {
namespace {

static_assert(kSuffixes[3] == kLogSuffix && kSuffixes[4] == kSpillSuffix);

// Without these first bytes SQLite takes no notice of a journal or a WAL. They lie in one sector.
constexpr std::uint64_t kValidatingBytes = 32;

std::size_t IndexOf(Role role) { return static_cast<std::size_t>(role); }

SharedFile NewRamFile() {
  return std::make_shared<const HostFile>(HostFile::InMemory("flashbuf-companion"));
}

void CopyRange(const HostFile& from, const HostFile& to, std::uint64_t start, std::uint64_t end) {
  Bytes piece(AtMost(256 * kKiB, end));
  for (std::uint64_t at = start; at < end; at += piece.size()) {
    const ByteSpan wanted = ByteSpan(piece).first(AtMost(piece.size(), end - at));
    to.Write(at, wanted.first(from.Read(at, wanted)));
  }
}

}  // namespace

Companions::Companions(Nodes& nodes, RamBudget& budget, const Node& database)
    : nodes_(nodes),
      budget_(budget),
      folder_(database.parent),
      folder_place_(nodes.Place(*folder_)),
      database_(database.name) {}

Node* Companions::node(Role role) const {
  return IndexOf(role) < in_ram_.size() ? in_ram_[IndexOf(role)].get() : nullptr;
}

const HostFile* Companions::file(Role role) const {
  const Node* const found = node(role);
  return found != nullptr ? found->file.get() : nullptr;
}

std::uint64_t Companions::ram_bytes() const {
  std::uint64_t bytes = 0;
  for (const std::shared_ptr<Node>& one : in_ram_) bytes += one ? one->ram->bytes() : 0;
  return bytes;
}

std::string Companions::NameOf(Role role) const {
  return database_ + std::string(kSuffixes[IndexOf(role)]);
}

Node& Companions::Create(Role role, mode_t mode, const Caller& caller) {
  SharedFile made = NewRamFile();
  OwnAsIfMadeIn(*folder_place_, *made, mode, caller);
  std::shared_ptr<Node>& one = in_ram_[IndexOf(role)];
  one = nodes_.Add(*folder_, NameOf(role), std::move(made));
  one->ram.emplace(budget_);
  return *one;
}

void Companions::Remove(Role role) {
  nodes_.Unname(*std::exchange(in_ram_[IndexOf(role)], nullptr));
}

void Companions::NoteWriteOnDisk(Role role, std::uint64_t end_of_write, bool starts_again) {
  if (role != Role::kJournal && role != Role::kWal) return;
  std::optional<std::uint64_t>& end = live_ends_[IndexOf(role)];
  if (starts_again) end = 0;
  if (end) end = std::max(*end, end_of_write);
}

bool Companions::IsJournalOnDiskHot() const {
  if (!nodes_.Find(*folder_, NameOf(Role::kJournal))) return false;
  std::byte first{};
  (void)HostFile(PathOf(Role::kJournal), O_RDONLY | O_NOFOLLOW | O_NONBLOCK).Read(0, {&first, 1});
  return first != std::byte{0};
}

std::optional<Companions::ByRole<Companions::Copy>> Companions::CopyFromDisk(
    std::uint64_t most) const {
  ByRole<Copy> copies;
  for (const Role role : kRoles) {
    // With no WAL, a file of that name is none of SQLite's business.
    if (role == Role::kIndex && !copies[IndexOf(Role::kWal)].node) continue;
    Copy& copy = copies[IndexOf(role)];
    copy.node = nodes_.Find(*folder_, NameOf(role));
    if (!copy.node) continue;
    const SharedFile place = nodes_.Place(*copy.node);
    const Status status = StatusOf(*place);
    if (!S_ISREG(status.st_mode) || status.st_nlink != 1) {
      Fail(ErrorKind::kIo, "{} is a link, or not an ordinary file", NameOf(role));
    }
    const auto size = static_cast<std::uint64_t>(status.st_size);
    copy.live_bytes = std::min(size, live_ends_[IndexOf(role)].value_or(size));
    if (copy.live_bytes > most) return std::nullopt;
    most -= copy.live_bytes;
    copy.file = NewRamFile();
    copy.file->Truncate(size);
    const HostFile real(PathTo(*place), O_RDONLY);
    // A power cut that left only its first commits would have those laid over the log's last.
    if (role == Role::kWal) real.Sync();
    CopyRange(real, *copy.file, 0, copy.live_bytes);
    CopyOwnership(*place, *copy.file);
  }
  return copies;
}

void Companions::Adopt(ByRole<Copy> copies) {
  for (const Role role : kRoles) {
    Copy& copy = copies[IndexOf(role)];
    if (!copy.node) continue;
    nodes_.Replace(*copy.node, std::move(copy.file));
    copy.node->ram.emplace(budget_).Set(copy.live_bytes);
    in_ram_[IndexOf(role)] = std::move(copy.node);
    disk_has_stale_files_ = true;
  }
}

void Companions::ClearDisk() {
  if (!disk_has_stale_files_) return;
  for (const Role role : kRoles) {
    if (role != Role::kIndex || node(role) != nullptr) RemoveFromDisk(role);
  }
  SyncParentDirectory(PathOf(Role::kDatabase));
  disk_has_stale_files_ = false;
}

void Companions::MoveToDisk() {
  ClearDisk();
  ByRole<SharedFile> written;
  for (const Role role : kRoles) {
    if (node(role) == nullptr) continue;
    disk_has_stale_files_ = true;
    written[IndexOf(role)] = WriteToDisk(role);
  }
  if (disk_has_stale_files_) SyncParentDirectory(PathOf(Role::kDatabase));
  disk_has_stale_files_ = false;
  for (const Role role : kRoles) {
    const std::shared_ptr<Node> one = std::move(in_ram_[IndexOf(role)]);
    live_ends_[IndexOf(role)] = one ? std::optional(one->ram->bytes()) : std::nullopt;
    if (!one) continue;
    nodes_.Replace(*one, std::move(written[IndexOf(role)]));
    one->ram.reset();
    if (one->handles == 0) one->file.reset();
  }
  live_ends_[IndexOf(Role::kIndex)].reset();
}

std::filesystem::path Companions::PathOf(Role role) const {
  return PathTo(*folder_place_) / NameOf(role);
}

void Companions::RemoveFromDisk(Role role) const {
  if (::unlink(PathOf(role).c_str()) != 0 && errno != ENOENT) FailWithErrno("remove", NameOf(role));
}

SharedFile Companions::WriteToDisk(Role role) const {
  const HostFile& source = *file(role);
  const std::uint64_t live_bytes = node(role)->ram->bytes();
  RemoveFromDisk(role);
  auto target = std::make_shared<const HostFile>(PathOf(role), O_RDWR | O_CREAT | O_EXCL, 0600);
  CopyOwnership(source, *target);
  target->Truncate(source.Size());
  CopyRange(source, *target, kValidatingBytes, live_bytes);
  const bool must_last = role != Role::kIndex && live_bytes > 0;
  if (must_last) target->Sync();
  CopyRange(source, *target, 0, std::min(kValidatingBytes, live_bytes));
  if (must_last) target->Sync();
  return target;
}

}  // namespace flashbuf::mount
