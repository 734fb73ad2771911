#include "integrations/sqlite/run_reports.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <nlohmann/json.hpp>
#include <thread>

#include "base/byte_io.h"
#include "base/checksum.h"
#include "base/disk.h"
#include "base/mounts.h"
#include "base/sizes.h"
#include "integrations/preload/run_protocol.h"
#include "vfs/sqlite/descriptors.h"
#include "vfs/sqlite/observer.h"

namespace flashbuf::run {
namespace {

using Json = nlohmann::ordered_json;

// Never freed, as stores are also reported while the process exits.
const char* report_folder = nullptr;

void AddNumbers(const Json& earlier, Json& sum) {
  if (sum.is_number_float()) {
    sum = sum.get<double>() + earlier.get<double>();
  } else if (sum.is_number()) {
    sum = sum.get<std::uint64_t>() + earlier.get<std::uint64_t>();
  } else if (sum.is_object()) {
    for (const auto& member : earlier.items()) {
      if (!sum.contains(member.key())) {
        sum[member.key()] = member.value();
      } else if (member.key() != "frames" && member.key() != "page_size") {
        AddNumbers(member.value(), sum[member.key()]);
      }
    }
  }
}

Json ReadReport(const std::filesystem::path& name) {
  const HostFile file(name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  std::string text(SizeInMemory(file.Size()), '\0');
  text.resize(file.Read(0, std::as_writable_bytes(std::span(text))));
  return Json::parse(text);
}

// Gives up after a while, as the holder may have been stopped.
HostFile LockReports() {
  HostFile lock(fmt::format("{}/{}", report_folder, kReportsLock), O_RDWR | O_NOFOLLOW);
  for (int tries = 0; tries < 1000; ++tries) {
    try {
      lock.Lock(true);
      break;
    } catch (const Error&) {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }
  return lock;
}

// Renamed into place, since the process may be killed at any moment.
void Publish(const std::string& name, const std::string& text) {
  const std::string draft = fmt::format("{}.{}", name, ::gettid());
  ::unlink(draft.c_str());
  const HostFile file(draft, O_WRONLY | O_CREAT | O_EXCL);
  ::fchmod(file.descriptor(), 0644);
  file.Write(0, AsBytes(text));
  std::filesystem::rename(draft, name);
}

void NoteStartOfDisk(const std::string& path) noexcept {
  try {
    const Disk* const disk = Disk::Under(path);
    if (disk == nullptr) return;
    const std::string name = fmt::format("{}/{}{}", report_folder, disk->name(), kDiskStartSuffix);
    if (IdentityOf(name) || !IdentityOf(report_folder)) return;
    // Not under the lock, as it may take long.
    try {
      SyncFileSystem(*sqlite::OpenLockable(PlaceToSync(path), O_RDONLY));
    } catch (const Error&) {
      ::sync();  // The folder may not be listed.
    }
    const HostFile lock = LockReports();
    if (const std::optional<DiskCounts> start = disk->Read(); start && !IdentityOf(name)) {
      Publish(name, fmt::format("{} {}", start->bytes_written, start->flushes));
    }
  } catch (const std::exception&) {
    // The summary then says that it lacks the kernel's count.
  }
}

void UpdateReport(const std::string& path, const sqlite::StoreNews& news) noexcept {
  try {
    const std::string name = fmt::format("{}/{:x}.json", report_folder, Checksum(AsBytes(path)));
    Json report = {{"file", path},
                   {"writers", news.began_writing ? 1 : 0},
                   {"releases", news.released ? 1 : 0},
                   {"result", ToJson(news.growth)}};
    const HostFile lock = LockReports();
    const Json earlier = std::filesystem::exists(name) ? ReadReport(name) : Json::object();
    report["reopens"] = news.began_writing && earlier.value("last_writer", 0) == ::getpid() ? 1 : 0;
    AddNumbers(earlier, report);
    if (news.began_writing) report["last_writer"] = ::getpid();
    Publish(name, report.dump(-1, ' ', false, Json::error_handler_t::replace));
  } catch (const std::exception&) {
    // The program has outlived `flashbuf run`. Its work matters more than figures.
  }
}

}  // namespace

void StartReporting() noexcept {
  const char* folder = ::secure_getenv(kResultsVariable);
  if (folder == nullptr || report_folder != nullptr) return;
  report_folder = ::strdup(folder);
  if (report_folder != nullptr) sqlite::ObserveStores(NoteStartOfDisk, UpdateReport);
}

}  // namespace flashbuf::run
