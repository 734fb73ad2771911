#include "vfs/sqlite/super_journal.h"

#include <fcntl.h>

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <numeric>
#include <optional>
#include <set>

#include "base/byte_io.h"
#include "base/host_file.h"
#include "base/mutex.h"
#include "base/parse.h"

namespace flashbuf::sqlite {
namespace {

// The stub is a zero word, then the trailer of SQLite's own journals: name, length, sum, magic.
constexpr std::size_t kStubHead = 4;
constexpr std::size_t kStubTail = 16;
constexpr std::uint64_t kLargestNameList = kMiB;

std::string StubNaming(const std::string& super_journal) {
  Bytes stub(kStubHead);
  ByteWriter writer(stub);
  writer.Raw(AsBytes(super_journal));
  const int sum = std::accumulate(super_journal.begin(), super_journal.end(), 0);
  for (const auto word :
       {static_cast<std::uint32_t>(super_journal.size()), static_cast<std::uint32_t>(sum)}) {
    writer.Fixed(boost::endian::endian_reverse(word));
  }
  writer.Raw(AsBytes(kJournalMagic));
  return std::string(AsText(stub));
}

// Empty if the file is missing, or too large to be a stub or a super-journal.
std::string ReadNames(const std::string& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error || size > kLargestNameList) return {};
  std::string text(static_cast<std::size_t>(size), '\0');
  try {
    text.resize(HostFile(path, O_RDONLY).Read(0, std::as_writable_bytes(std::span(text))));
  } catch (const Error& failure) {
    if (failure.kind() == ErrorKind::kIo) throw;
    return {};  // Another process has just removed it, or it is not ours to read.
  }
  return text;
}

std::optional<std::string> SuperJournalOfStub(const std::string& journal) {
  const std::string stub = ReadNames(journal);
  if (stub.size() <= kStubHead + kStubTail) return std::nullopt;
  std::string name = stub.substr(kStubHead, stub.size() - kStubHead - kStubTail);
  if (stub != StubNaming(name)) return std::nullopt;
  return name;
}

struct NeededSuperJournals {
  Mutex mutex;
  std::multiset<std::string> paths FLASHBUF_GUARDED_BY(mutex);  // Once for each member.
};

NeededSuperJournals& Needed() {
  static auto* const needed = new NeededSuperJournals;
  return *needed;
}

}  // namespace

void ForbidDeletion(const std::string& super_journal) {
  NeededSuperJournals& needed = Needed();
  const MutexLock lock(needed.mutex);
  needed.paths.insert(super_journal);
}

void AllowDeletion(const std::string& super_journal) {
  NeededSuperJournals& needed = Needed();
  const MutexLock lock(needed.mutex);
  needed.paths.extract(super_journal);
}

bool MayDelete(const std::string& path) {
  NeededSuperJournals& needed = Needed();
  const MutexLock lock(needed.mutex);
  return !needed.paths.contains(path);
}

bool IsJournalStub(const std::string& journal) { return SuperJournalOfStub(journal).has_value(); }

void WriteJournalStub(const std::string& journal, const std::string& super_journal) {
  const HostFile file(journal, O_WRONLY | O_CREAT | O_TRUNC);
  file.Write(0, AsBytes(StubNaming(super_journal)));
  file.Sync();
  SyncParentDirectory(journal);
}

void RemoveJournalStub(const std::string& journal) {
  std::error_code ignored;  // A stub that stays is harmless, and goes at the next open.
  std::filesystem::remove(journal, ignored);
}

void ClearStubAfterCrash(const std::string& journal) {
  const std::optional<std::string> super_journal = SuperJournalOfStub(journal);
  if (!super_journal) return;
  RemoveJournalStub(journal);
  const std::string list = ReadNames(*super_journal);
  const std::vector<std::string_view> members = Split(list, '\0');
  const auto unrecovered = [](std::string_view member) { return std::filesystem::exists(member); };
  // Only a file that lists this journal is known to be a super-journal.
  if (std::ranges::count(members, journal) > 0 && std::ranges::none_of(members, unrecovered)) {
    std::filesystem::remove(*super_journal);
  }
}

}  // namespace flashbuf::sqlite
