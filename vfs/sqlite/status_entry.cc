#include "vfs/sqlite/status_entry.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <bitset>
#include <list>
#include <utility>

#include "base/mutex.h"
#include "base/per_process.h"
#include "vfs/sqlite/descriptors.h"

namespace flashbuf::sqlite {
namespace {

constexpr std::size_t kStatusFileSize = kRecordsInStatusFile * sizeof(StatusRecord);

StatusRecord* MapRecords(const HostFile& file) {
  file.Truncate(kStatusFileSize);
  void* const memory =
      ::mmap(nullptr, kStatusFileSize, PROT_READ | PROT_WRITE, MAP_SHARED, file.descriptor(), 0);
  if (memory == MAP_FAILED) FailWithErrno("map", file.path());
  return static_cast<StatusRecord*>(memory);
}

// Passing the limit would end the program with SIGXFSZ.
bool MayMakeStatusFile() {
  rlimit limit{};
  return ::getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= kStatusFileSize;
}

template <std::size_t kSize>
void SetText(std::array<char, kSize>& field, std::string_view text) {
  std::fill(field.begin() + text.copy(field.data(), kSize), field.end(), '\0');
}

}  // namespace

// The status files of a process. One is closed with its last record, since a program that has no
// database open may close every descriptor. Thread-safe.
class StatusEntry::Board {
 public:
  // Null if there can be none.
  [[nodiscard]] StatusRecord* Take() {
    const MutexLock lock(mutex_);
    auto file = std::ranges::find_if(files_, [](const auto& one) { return !one.in_use.all(); });
    if (file == files_.end()) {
      if (!MayMakeStatusFile()) return nullptr;
      try {
        file = files_.emplace(file);
      } catch (const std::exception&) {
        (void)TakeLastErrno();  // It must not pass for the cause of a later failure.
        return nullptr;
      }
    }
    std::size_t index = 0;
    while (file->in_use[index]) ++index;
    file->in_use.set(index);
    return new (&file->records[index]) StatusRecord;
  }

  void GiveBack(const StatusRecord* record) {
    const MutexLock lock(mutex_);
    const auto file = std::ranges::find_if(files_, [&](const StatusFile& one) {
      return std::less_equal()(one.records.get(), record) &&
             std::less()(record, one.records.get() + kRecordsInStatusFile);
    });
    file->in_use[record - file->records.get()] = false;
    if (file->in_use.none()) files_.erase(file);
  }

 private:
  struct Unmap {
    void operator()(StatusRecord* records) const { ::munmap(records, kStatusFileSize); }
  };
  // Only the pages of records that have been used take RAM.
  struct StatusFile {
    HostFile file = HostFile::InMemory(kStatusFileName);
    KeptFromChildren kept_descriptor{file.descriptor()};
    std::unique_ptr<StatusRecord[], Unmap> records{MapRecords(file)};
    KeptFromChildren kept_mapping{records.get(), kStatusFileSize};
    std::bitset<kRecordsInStatusFile> in_use;
  };

  Mutex mutex_;
  std::list<StatusFile> files_ FLASHBUF_GUARDED_BY(mutex_);
};

StatusEntry::StatusEntry(std::string_view path, const std::optional<FileIdentity>& identity,
                         const DiskMeter& meter)
    : board_(PerProcess<Board>()), record_(board_.Take()) {
  if (record_ == nullptr) return;
  SetText(record_->path, path);
  record_->device = identity.value_or(FileIdentity{}).device;
  record_->inode = identity.value_or(FileIdentity{}).inode;
  record_->opened_at_ms = StatusClock();
  if (meter.disk() != nullptr) SetText(record_->disk, meter.disk()->name());
  record_->disk_bytes_at_open = meter.start().bytes_written;
  record_->disk_flushes_at_open = meter.start().flushes;
  std::atomic_ref(record_->format).store(kStatusFormat, std::memory_order_release);
}

StatusEntry::~StatusEntry() {
  if (record_ == nullptr) return;
  std::atomic_ref(record_->format).store(0);
  board_.GiveBack(record_);
}

void StatusEntry::ShowState(bool is_buffering, std::string_view reason) {
  if (record_ == nullptr) return;
  SetText(record_->reason, reason);
  std::atomic_ref(record_->is_buffering).store(is_buffering ? 1 : 0, std::memory_order_release);
}

}  // namespace flashbuf::sqlite
